// Every format of the file opens whole. make-fixture-sqlite.ts wrote the fixtures.
import { copyFileSync, readFileSync } from 'node:fs';
import os from 'node:os';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { sqliteStore } from '../../src/index.js';
import { loadDriver } from '../../src/stores/sqlite/driver.js';
import { login, send, sign } from '../helpers/client.js';
import { buildRelease, needHistory } from '../helpers/release.js';
import { fakeRequest, makeAuth, shiftClock } from '../helpers/site.js';
import { startTraffic } from '../helpers/traffic.js';
import { inShell, newPath, openDirectly, startServer, startServers } from '../stores/sqlite/helpers.js';

function copyOf(format) {
  const path = newPath();
  copyFileSync(new URL(`sqlite-${format}.db`, import.meta.url), path);
  return path;
}

const layoutOf = (path) => ({
  ...openDirectly(path)
    .prepare(
      'SELECT group_concat(sql) AS tables, * FROM sqlite_master, pragma_application_id, pragma_user_version',
    )
    .get(),
});

it.each([1, 2, 'dc23a36', '4dfcdd6', '0b59167'])(
  'has the secret and every count of sqlite-%s.db, a second later',
  async (format) => {
    const { options, used, unused, counts, at } = JSON.parse(
      readFileSync(new URL(`sqlite-${format}.json`, import.meta.url), 'utf8'),
    );
    shiftClock(at + 1000 - Date.now());
    vi.spyOn(os, 'uptime').mockReturnValue(3600);
    const auth = makeAuth({ ...options, store: sqliteStore(copyOf(format)) });
    const judge = async (challenge, nc) =>
      (await auth.verify(fakeRequest(sign(challenge, { nc })))).reason ?? 'ok';
    for (const nc of counts) expect(await judge(used, nc)).toBe('replay');
    expect([await judge(used, 3), await judge(unused, 1)]).toEqual(['ok', 'ok']);
  },
);

it('gives a new file and an upgraded one the tables and marks of format 2', () => {
  for (const path of [newPath(), copyOf(1)]) {
    sqliteStore(path);
    expect(layoutOf(path)).toEqual(layoutOf(copyOf(2)));
    expect(layoutOf(path)).toMatchObject({ application_id: 0x44475354, user_version: 2 });
  }
});

it('refuses a later format, and leaves it as it is', () => {
  const path = copyOf(2);
  const db = new (loadDriver())(path);
  db.exec('PRAGMA user_version = 3');
  db.close();
  const before = readFileSync(path);
  expect(() => sqliteStore(path)).toThrow('it has format 3, and this release reads 2');
  expect(readFileSync(path)).toEqual(before);
});

describe('beside processes of 991f183', () => {
  beforeEach((context) => needHistory(context));
  const old = (options?) => ({ library: buildRelease('991f183'), ...options });

  it('takes over a file whose counts are still in the journal, and is then left alone', async () => {
    const path = newPath();
    const first = await startServer(path, old());
    const { authorization } = await login(first.port);
    const unused = sign((await send(first.port)).challenge);
    await first.kill();

    const { port } = await startServer(path);
    await expect(startServer(path, old())).rejects.toThrow('it has format 2, and this release reads 1');
    expect((await send(port, { authorization })).status).toBe(401);
    expect((await send(port, { authorization: unused })).status).toBe(200);
  });

  it('waits for the last of them in a rolling upgrade, and passes no header twice', async (context) => {
    const [path, size] = [newPath(), '1M'];
    const servers = await startServers(4, path, old({ size }));
    const before = (await send(servers[0].port)).challenge;
    const traffic = startTraffic(servers);
    await traffic.waitForLogins(300);

    for (const [i, leaving] of servers.entries()) {
      servers[i] = await startServer(path, { size });
      expect(await login(leaving.port)).toMatchObject({ status: 200 });
      expect(await send(servers[i].port)).toMatchObject({
        status: 500,
        text: expect.stringMatching(/cannot use .*digest\.db: .*version 0\.1\.0 still has it open/),
      });
      await leaving.kill();
    }
    await traffic.waitForLogins(100);
    traffic.failed.length = 0;
    await traffic.waitForLogins(300);
    expect(await traffic.stop()).toEqual({ passedTwice: [], failed: [] });
    expect((await send(servers[0].port, { authorization: sign(before) })).status).toBe(200);
    expect(await inShell(context, path, 'PRAGMA integrity_check; PRAGMA user_version')).toBe('ok\n2');
  });
});
