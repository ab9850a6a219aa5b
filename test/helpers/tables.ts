// Small parts of the tables in tests. Every user has the password "secret".
import { expect } from 'vitest';
import { makeAuth } from './site.js';
import { WAYS_IN, statusFor } from './ways-in.js';

const GROUPS = { root: ['admins'], wes: ['writers'] };
export const provider = ({ username }) => ({ password: 'secret', groups: GROUPS[username] });
export const [admins, writers] = [{ groups: ['admins'] }, { groups: ['writers'] }];
export const own = (user, req, { name }) => name === user.username;
export const only = (...users) => ({ require: { users } });
export const valid = (more?) => ({ require: 'valid-user', ...more });
export const OPEN = { require: 'anyone' };
export const USERS = [undefined, 'ann', 'wes', 'root'];

/** The team's share of the manual. */
export const SHARE = {
  '/': { webdav: true, read: 'valid-user' },
  '/public': { read: 'anyone', write: writers },
  '/team': { read: 'valid-user', write: writers },
  '/team/board': { require: admins },
  '/home/:name': { require: own },
};

export const authWith = (locations, more?) => makeAuth({ provider, locations, ...more });
/** For a stranger, ann, wes and root. */
export const statuses = (port, line, more?) =>
  Promise.all(USERS.map((name) => statusFor(port, name, line, more)));
export const all = (status) => USERS.map(() => status);
/** forwardAuth() has no 400. */
export const asThrough = (way, expected) =>
  expected.map((status) => (status === 400 && way === 'forwardAuth' ? 403 : status));

/** Each row is a request, its headers if it has any, and what a stranger, ann, wes and root get. */
export async function expectVerdicts(way, options, rows) {
  const port = await WAYS_IN[way](makeAuth({ provider, ...options }));
  for (const [line, ...rest] of rows) {
    const [expected, headers = {}] = rest.reverse();
    expect(await statuses(port, line, { headers }), `${line} ${JSON.stringify(headers)}`).toEqual(
      Array.isArray(expected) ? asThrough(way, expected) : expected,
    );
  }
}
