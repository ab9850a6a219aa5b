// The store within one process. Two stores on one path are two connections.
import {
  chmodSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import os from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { sqliteStore } from '../../../src/index.js';
import { sign } from '../../helpers/client.js';
import { mustRun, skipAloud } from '../../helpers/programs.js';
import { SECRET, expectError, expectPassed, expectRefused, shiftClock, site } from '../../helpers/site.js';
import { newNonce, storeContract } from '../contract.js';
import { SUFFIXES, bytesOnDisk, newPath, openDirectly } from './helpers.js';

const on = (path, options?) => site({ store: sqliteStore(path), ...options });
const rowsIn = (path) => openDirectly(path).prepare('SELECT count(*) AS n FROM nonces').get().n;

async function fill(store, length, lifetime?) {
  const nonces = [];
  for (let done = 0; done < length; done += 20) {
    const batch = await Promise.all(Array.from({ length: 20 }, () => newNonce(store, lifetime)));
    await Promise.all(batch.map((nonce) => store.claim(nonce, 1)));
    nonces.push(...batch);
  }
  return nonces;
}

describe('the store contract', () => storeContract(() => sqliteStore(newPath())));

it('keeps a secret of its own for each file, and yields to one that is given', async () => {
  const path = newPath();
  const [a, b, elsewhere, given] = [
    await on(path),
    await on(path),
    await on(newPath()),
    await on(path, { secret: SECRET }),
  ];
  await sleep(5);
  const authorization = sign(await a.challenge());
  for (const other of [elsewhere, given]) expectRefused(await other.send({ authorization }), 401, 'stale');
  expectPassed(await b.send({ authorization }));
  expectRefused(await a.send({ authorization }), 401, 'replay');
  expectRefused(await a.send({ authorization, path: '/moved' }), 401, 'uri-mismatch');
  expectPassed(await given.login());
  expect(inspect(sqliteStore(path), { depth: 9, showHidden: true })).not.toMatch(/Uint8Array|Buffer/);
});

it.each([{ ncCheck: 'header' }, { nonceLifetime: 0 }, { nonceLifetime: -1 }])(
  'passes a header once under %o',
  async (options) => {
    const path = newPath();
    const { authorization, ...response } = await (await on(path, options)).login();
    expectPassed(response);
    expectRefused(await (await on(path, options)).send({ authorization }), 401, 'replay');
  },
);

it('keeps its three files for the owner, even if an empty one was there or a link leads to it', () => {
  const [fresh, empty, linked] = [newPath(), newPath(), newPath()];
  writeFileSync(empty, '');
  chmodSync(empty, 0o666);
  symlinkSync(linked, `${linked}.link`);
  for (const path of [fresh, empty, `${linked}.link`]) sqliteStore(path);
  const modes = [fresh, empty, linked].flatMap((path) =>
    SUFFIXES.map((suffix) => statSync(path + suffix).mode & 0o777),
  );
  expect(modes).toEqual(Array(9).fill(0o600));
});

it('makes one commit for the claims of one turn', async () => {
  const path = newPath();
  const store = sqliteStore(path);
  const nonce = await newNonce(store);
  await store.claim(nonce, 0);
  const before = statSync(`${path}-wal`).size;
  await Promise.all(Array.from({ length: 100 }, (_, i) => store.claim(nonce, i + 1)));
  // One page of 1 KiB, and its header.
  expect(statSync(`${path}-wal`).size - before).toBe(1024 + 24);
});

it.each([64, 512])('stays within %d KiB, and calls what it dropped stale', async (kib) => {
  const path = newPath();
  const store = sqliteStore(path, { size: `${kib}K` });
  const nonces = [];
  for (let i = 0; i < kib / 2; i++) {
    nonces.push(...(await fill(store, 40)));
    expect(bytesOnDisk(path)).toBeLessThanOrEqual(kib * 1024);
  }
  const results = await Promise.all(nonces.map((nonce) => store.claim(nonce, 1)));
  expect([...new Set(results)]).toEqual(['stale', 'replay']);
  expect(await store.claim(await newNonce(store), 1)).toBe('first');
});

it('makes room in short steps, even if all rows have one issue time or the size was lowered', async () => {
  const path = newPath();
  const large = sqliteStore(path);
  const nonce = await newNonce(large);
  await Promise.all(
    Array.from({ length: 30_000 }, (_, i) => large.claim({ ...nonce, id: `${i}`.padEnd(64) }, 1)),
  );
  const small = sqliteStore(path, { size: '2M' });
  for (const left of [28_977, 27_954]) {
    expect(await small.claim(await newNonce(small), 1)).toBe('first');
    expect(rowsIn(path)).toBe(left);
  }
  expect(await large.claim({ ...nonce, id: '0'.padEnd(64) }, 1)).toBe('stale');
});

it('forgets expired nonces, and keeps an older one that lasts', async () => {
  const path = newPath();
  const store = sqliteStore(path);
  const [lasting] = await fill(store, 20, Infinity);
  const [brief] = await fill(store, 2000, 1000);
  shiftClock(60_000);
  await fill(store, 2400);
  expect(rowsIn(path)).toBe(2420);
  expect([await store.claim(brief, 1), await store.claim(lasting, 2)]).toEqual(['stale', 'next']);
});

it('never accepts twice and always accepts a new nonce, through evictions, new connections and clock steps', async () => {
  const step = fc.oneof(fc.constantFrom('fill', 'connect'), fc.constantFrom(-3_600_000, -500, 400_000));
  const property = fc.asyncProperty(fc.array(step, { minLength: 6, maxLength: 10 }), async (steps) => {
    const path = newPath();
    const stores = [sqliteStore(path, { size: '64K' })];
    const used = [];
    for (const next of steps) {
      if (next === 'connect') stores.unshift(sqliteStore(path, { size: '64K' }));
      else if (next === 'fill') used.push(...(await fill(stores[0], 200)).filter((_, i) => i % 10 === 0));
      else shiftClock(next);
      await sleep(2);
      used.push(await newNonce(stores.at(-1)));
      expect(await stores[0].claim(used.at(-1), 1)).toBe('first');
      for (const result of await Promise.all(used.map((nonce) => stores.at(-1).claim(nonce, 1))))
        expect(result).toBeOneOf(['replay', 'stale']);
    }
  });
  await fc.assert(property, { seed: 1024, numRuns: 20 });
});

it('calls a nonce from before the machine started stale, even if it has its row', async () => {
  const path = newPath();
  const { authorization } = await (await on(path)).login();
  await sleep(20);
  vi.spyOn(os, 'uptime').mockReturnValue(0.01);
  const restarted = await on(path);
  expectRefused(await restarted.send({ authorization }), 401, 'stale');
  expectPassed(await restarted.login());
});

it('waits for a lock without blocking, and gives up with an error that names the file', async () => {
  const path = newPath();
  const app = await on(path);
  const other = openDirectly(path);
  other.exec('BEGIN IMMEDIATE');
  const waiting = app.login();
  const newcomer = await on(path);
  await sleep(200);
  other.exec('COMMIT');
  expectPassed(await waiting);
  expectPassed(await newcomer.login());

  other.exec('BEGIN EXCLUSIVE');
  const { authorization, ...response } = await app.login();
  expectError(response, `sqliteStore: cannot use ${path}: database is locked`);
  other.exec('COMMIT');
  expectPassed(await app.send({ authorization }));
});

it('fails only the claim whose row is damaged', async () => {
  const path = newPath();
  const store = sqliteStore(path);
  const [bad, good] = await fill(store, 20);
  openDirectly(path).prepare("UPDATE nonces SET counts = '[1' WHERE id = ?").run(bad.id);
  expect(await Promise.allSettled([store.claim(bad, 2), store.claim(good, 2)])).toMatchObject([
    { reason: { message: expect.stringContaining('it is damaged. Delete it') } },
    { value: 'next' },
  ]);
});

describe('close()', () => {
  it('leaves no descriptor behind', async (context) => {
    if (process.platform !== 'linux') skipAloud(context, 'only Linux lists descriptors');
    const before = readdirSync('/proc/self/fd').length;
    for (let i = 0; i < 30; i++) {
      const store = sqliteStore(newPath());
      await store.claim(await newNonce(store), 1);
      store.close();
    }
    expect(readdirSync('/proc/self/fd').length).toBeLessThanOrEqual(before);
  });

  it('ends later logins in an error, and keeps the counts for other stores', async () => {
    const path = newPath();
    const store = sqliteStore(path);
    const app = await site({ store });
    const { authorization } = await app.login();
    const unused = sign(await app.challenge());
    const waiting = store.claim(await newNonce(store), 1);
    store.close();
    store.close();
    await expect(waiting).rejects.toMatchObject({ code: 'DIGEST_AUTH_STORE_CLOSED' });
    for (const header of [undefined, unused])
      expectError(await app.send({ authorization: header }), 'is closed');
    expect(readdirSync(dirname(path))).toEqual(['digest.db']);

    const next = await on(path);
    expectRefused(await next.send({ authorization }), 401, 'replay');
    expectPassed(await next.send({ authorization: unused }));
  });
});

it('lets the journal grow under a read transaction of another program, and shrinks it afterwards', async () => {
  const path = newPath();
  const store = sqliteStore(path, { size: '128K' });
  const reader = openDirectly(path);
  reader.exec('BEGIN; SELECT * FROM state');
  await fill(store, 400);
  expect(bytesOnDisk(path)).toBeGreaterThan(128 * 1024);
  reader.exec('COMMIT');
  await fill(store, 40);
  expect(bytesOnDisk(path)).toBeLessThan(128 * 1024);
});

describe("someone else's file", () => {
  const contents = (path) =>
    readdirSync(dirname(path)).map((name) => {
      const file = join(dirname(path), name);
      // Every reader leaves a mark in the journal's index.
      return [name, statSync(file).mode, name.endsWith('-shm') || readFileSync(file, 'hex')];
    });

  it.each([
    ['a user file', (path) => writeFileSync(path, 'mara:staff:0123456789abcdef0123456789abcdef\n'.repeat(9))],
    ['one byte', (path) => writeFileSync(path, '\n')],
    ['a database', (path) => openDirectly(path).exec('CREATE TABLE nonces (id)')],
    [
      'a database with a journal',
      (path) => openDirectly(path).exec('PRAGMA journal_mode = WAL; CREATE TABLE t (a)'),
    ],
  ])('is refused untouched: %s', (_, make) => {
    const path = newPath();
    make(path);
    const before = contents(path);
    expect(() => sqliteStore(path)).toThrow(`cannot use ${path}: it was not made by sqliteStore()`);
    expect(contents(path)).toEqual(before);
  });

  it("keeps the app's lock on its own database", async () => {
    const path = newPath();
    openDirectly(path).exec('CREATE TABLE t (a); BEGIN IMMEDIATE');
    expect(() => sqliteStore(path)).toThrow('not made by');
    const code = `import { loadDriver } from './src/stores/sqlite/driver.ts'; new (loadDriver())(process.argv[1]).exec('PRAGMA busy_timeout = 0; BEGIN IMMEDIATE')`;
    await expect(
      mustRun(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', code, path]),
    ).rejects.toThrow('database is locked');
  });
});

it('names the cause of a path or option that cannot work', () => {
  const path = newPath();
  expect(() => sqliteStore(join(path, 'a.db'))).toThrow('Create its folder first');
  expect(() => sqliteStore('')).toThrow('path must be a path');
  for (const name of [':memory:', 'file::memory:?cache=shared', 'file:a?mode=memory'])
    expect(() => sqliteStore(name)).toThrow('use memoryStore()');
  expect(() => sqliteStore(path, { size: '1K' })).toThrow("size must be '64K' or more");
  expect(() => sqliteStore(path, { secret: SECRET })).toThrow('unknown key "secret"');
  mkdirSync(path);
  expect(() => sqliteStore(path)).toThrow('not a regular file');
});
