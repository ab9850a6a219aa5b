// Users whom a real SQLite table gives with NULL or '' in place of a hash or password.
import sqlite from 'node-sqlite3-wasm';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { explain, staticUsers, withPrevious } from '../../src/index.js';
import { basic } from '../helpers/client.js';
import { ha1Of } from '../helpers/files.js';
import { expectError, expectPassed, expectRefused, site, warnings } from '../helpers/site.js';

/** Gives a function that selects some columns of a user's row. */
function usersTable() {
  const db = new sqlite.Database();
  onTestFinished(() => db.close());
  db.exec(`CREATE TABLE users (name TEXT, md5 TEXT, sha256 TEXT, password TEXT, admin INTEGER);
    INSERT INTO users VALUES
      ('mara', '${ha1Of('mara')}', NULL, 'secret', 1),
      ('kim', NULL, '${ha1Of('kim', 'secret', 'staff', 'SHA-256')}', NULL, 0),
      ('none', NULL, NULL, NULL, 0),
      ('empty', '', '', '', 0)`);
  return (columns, name) => db.get(`SELECT ${columns} FROM users WHERE name = ?`, [name]);
}

describe.each(['md5 AS ha1', 'password', 'md5 AS ha1, NULL AS password', "'' AS ha1, password"])(
  'with SELECT %s',
  (columns) => {
    function provider() {
      const select = usersTable();
      return ({ username }) => select(columns, username);
    }

    it.each(['none', 'empty'])(
      'answers %s as an unknown user, and asks no later provider',
      async (username) => {
        const later = vi.fn((query) => (query.username === username ? { password: 'secret' } : undefined));
        const app = await site({ provider: [provider(), later], basic: () => true });
        expectPassed(await app.login());

        const guesses = [{}, { password: '' }, { password: 'null' }, { ha1: '' }, { ha1: 'null' }];
        for (const guess of guesses)
          expectRefused(await app.login({ username, ...guess }), 401, 'unknown-user');
        for (const password of ['secret', '', 'null'])
          expect(await app.send({ authorization: basic(`${username}:${password}`) })).toMatchObject({
            status: 401,
            ran: false,
          });
        expect(later).not.toHaveBeenCalled();

        const seen = ({ status, text, headers, challenge }) => [
          status,
          text,
          Object.keys(headers),
          challenge.length,
        ];
        expect(seen(await app.login({ username }))).toEqual(seen(await app.login({ username: 'unknown' })));
      },
    );

    it('takes such a user from identify and in explain()', async () => {
      const app = await site({ provider: provider(), identify: () => 'none' });
      expectPassed(await app.send(), 'none');
      expect((await explain(app.auth, { url: '/', user: 'empty' })).ok).toBe(true);
    });

    it('tries no old password for such a user', async () => {
      warnings();
      const app = await site({
        provider: withPrevious(provider(), staticUsers({ mara: 'old', none: 'old' })),
      });
      expectPassed(await app.login({ password: 'old' }));
      expectRefused(await app.login({ username: 'none', password: 'old' }), 401, 'unknown-user');
    });

    it('takes no old password that is missing', async () => {
      const app = await site({ provider: withPrevious(staticUsers({ none: 'new' }), provider()) });
      expectPassed(await app.login({ username: 'none', password: 'new' }), 'none');
      expectRefused(await app.login({ username: 'none', password: '' }), 401, 'wrong-password');
    });
  },
);

it('lets a user in by the hash that she has, and by Basic', async () => {
  const select = usersTable();
  const app = await site({
    provider: ({ username, hash }) => select(`${hash === 'MD5' ? 'md5' : 'sha256'} AS ha1`, username),
    algorithm: ['MD5', 'SHA-256'],
    basic: () => true,
  });
  expectRefused(await app.login({ username: 'kim' }), 401, 'unknown-user');
  expectPassed(await app.login({ username: 'kim', algorithm: 'SHA-256' }), 'kim');
  for (const name of ['mara', 'kim'])
    expectPassed(await app.send({ authorization: basic(`${name}:secret`) }), name);
});

it('takes a mistyped column for an error', async () => {
  const select = usersTable();
  const app = await site({ provider: ({ username }) => ({ ha1: select('md5', username).hash }) });
  expectError(await app.login(), /neither ha1 nor password\. Check your column's name/);
});

it.each([
  ['require', (isAdmin) => ({ require: isAdmin }), 403],
  ['in the location "/": read', (isAdmin) => ({ locations: { '/': { read: isAdmin } } }), 403],
  ['skip', (isAdmin) => ({ skip: isAdmin, require: () => false }), 403],
])("counts SQLite's 1 from %s as no, and warns once", async (subject, optionsWith, status) => {
  const [select, said] = [usersTable(), warnings()];
  let name = 'kim';
  const app = await site(optionsWith(() => select('admin', name).admin));
  expect([(await app.login()).status, said]).toEqual([status, []]);
  name = 'mara';
  for (let i = 0; i < 2; i++) expectRefused(await app.login(), status, 'forbidden');
  expect(said).toEqual([expect.stringContaining(`${subject} gave 1, which counts as no`)]);
});
