// Small parts of the tables in tests. Every user has the password "secret".
import { makeAuth } from './site.js';
import { statusFor } from './ways-in.js';

const GROUPS = { root: ['admins'], wes: ['writers'] };
export const provider = ({ username }) => ({ password: 'secret', groups: GROUPS[username] });
export const [admins, writers] = [{ groups: ['admins'] }, { groups: ['writers'] }];
export const own = (user, req, { name }) => name === user.username;
export const only = (...users) => ({ require: { users } });
export const valid = (more?) => ({ require: 'valid-user', ...more });
export const OPEN = { require: 'anyone' };
export const USERS = [undefined, 'ann', 'wes', 'root'];

export const authWith = (locations, more?) => makeAuth({ provider, locations, ...more });
/** For a stranger, ann, wes and root. */
export const statuses = (port, line, more?) =>
  Promise.all(USERS.map((name) => statusFor(port, name, line, more)));
export const all = (status) => USERS.map(() => status);
/** forwardAuth() has no 400. */
export const asThrough = (way, expected) =>
  expected.map((status) => (status === 400 && way === 'forwardAuth' ? 403 : status));
