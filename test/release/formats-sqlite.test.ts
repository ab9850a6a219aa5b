// Format 1 of the file opens whole. make-fixture-sqlite.ts wrote the fixture.
import { copyFileSync, readFileSync, statSync } from 'node:fs';
import os from 'node:os';
import { expect, it, vi } from 'vitest';
import { sqliteStore } from '../../src/index.js';
import { loadDriver } from '../../src/stores/sqlite/driver.js';
import { sign } from '../helpers/client.js';
import { fakeRequest, makeAuth, shiftClock } from '../helpers/site.js';
import { newPath, openDirectly } from '../sqlite/helpers.js';

const { options, used, unused, counts, at } = JSON.parse(
  readFileSync(new URL('sqlite-1.json', import.meta.url), 'utf8'),
);

/** A copy of the fixture, after `sql` has run on it. */
function copy(sql = () => '') {
  const path = newPath();
  copyFileSync(new URL('sqlite-1.db', import.meta.url), path);
  const db = new (loadDriver())(path);
  db.exec(sql(path));
  db.close();
  return path;
}

function judgeWith(path) {
  const auth = makeAuth({ ...options, store: sqliteStore(path) });
  return async (challenge, nc) => (await auth.verify(fakeRequest(sign(challenge, { nc })))).reason ?? 'ok';
}

it('has its secret and every count, a second later and where it was made', async () => {
  shiftClock(at + 1000 - Date.now());
  vi.spyOn(os, 'uptime').mockReturnValue(3600);
  const judge = judgeWith(copy((path) => `UPDATE seal SET inode = ${statSync(path).ino}`));
  for (const nc of counts) expect(await judge(used, nc)).toBe('replay');
  expect([await judge(used, 3), await judge(unused, 1)]).toEqual(['ok', 'ok']);
});

it('takes a copy for one that may be out of date, and keeps its secret', async () => {
  const path = copy(() => 'UPDATE seal SET inode = 0');
  const secret = () => openDirectly(path).prepare('SELECT hex(secret) AS hex FROM state').get().hex;
  const before = secret();
  expect([await judgeWith(path)(used, 3), secret()]).toEqual(['stale', before]);
});

it('writes the same tables and marks as the fixture has', () => {
  const path = newPath();
  sqliteStore(path);
  const describe = (file) => ({
    ...openDirectly(file)
      .prepare(
        'SELECT group_concat(sql) AS tables, * FROM sqlite_master, pragma_application_id, pragma_user_version',
      )
      .get(),
  });
  expect(describe(path)).toEqual(describe(copy()));
  expect(describe(path)).toMatchObject({ application_id: 0x44475354, user_version: 1 });
});

it('refuses a later format, and leaves it as it is', () => {
  const path = copy(() => 'PRAGMA user_version = 2');
  const before = readFileSync(path);
  expect(() => sqliteStore(path)).toThrow('it has format 2, and this release reads 1');
  expect(readFileSync(path)).toEqual(before);
});
