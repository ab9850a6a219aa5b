// The stores that several processes can share.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import * as current from 'express-digest-auth';
import type { Nonce, NonceStore } from 'express-digest-auth';
import { find, installHint } from '../test/helpers/programs.js';
import { startRedis } from '../test/helpers/redis.js';
import { loadRelease } from '../test/helpers/release.js';
import { md5, scratch } from './client.js';
import { race } from './express/race.js';
import { OURS, RELEASE } from './libraries.js';
import { type Row, median } from './measure.js';

/** As many as the benchmark's Express app has connections. */
const AT_A_TIME = 32;

export async function measureStores(): Promise<Row[]> {
  const program = find('redis-server');
  if (!program) throw new Error(installHint('redis-server'));
  const redis = await startRedis(program);
  try {
    const stores = { memory: undefined, SQLite: join(scratch, 'express.db'), Redis: redis.url };
    const entrants = Object.values(stores).map((store) => ({ library: OURS, store }));
    const rows = await race(entrants, { request: 'accepted', users: 1000 });
    return Object.keys(stores).map((store, i) => ({ store, ...rows[i] }));
  } finally {
    await redis.stop();
  }
}

let issued = 0;

/** Uses `length` new nonces once each. */
async function logIn(store: NonceStore, length: number, afterBatch: (batch: Nonce[]) => void): Promise<void> {
  for (let done = 0; done < length; done += AT_A_TIME) {
    const issuedAt = await store.clock!.stamp();
    const batch = Array.from({ length: AT_A_TIME }, () => ({
      id: md5(`${issued++}`).repeat(2),
      issuedAt,
      expiresAt: Infinity,
    }));
    await claimAll(store, batch, 1, 'first');
    afterBatch(batch);
  }
}

async function claimAll(store: NonceStore, nonces: Nonce[], count: number, expected: string): Promise<void> {
  const results = await Promise.all(nonces.map(async (nonce) => store.claim(nonce, count)));
  if (results.some((result) => result !== expected)) throw new Error(`A claim was not ${expected}.`);
}

export async function measureSqliteFile(): Promise<Row[]> {
  const cases = [];
  for (const live of [1000, 10_000, 100_000]) {
    const store = current.sqliteStore(join(scratch, `${live}.db`), { size: '64M' });
    const nonces: Nonce[] = [];
    await logIn(store, live, (batch) => nonces.push(...batch));
    cases.push({ live, store, nonces, times: [] as number[] });
  }
  const BATCHES = 300;
  for (let round = 0, count = 2; round < 21; round++) {
    for (const { store, nonces, times } of cases) {
      const start = performance.now();
      for (let i = 0; i < BATCHES; i++, count++) {
        const scattered = (_: unknown, j: number): Nonce =>
          nonces[((count * AT_A_TIME + j) * 7919) % nonces.length]!;
        await claimAll(store, Array.from({ length: AT_A_TIME }, scattered), count, 'next');
      }
      times.push(((performance.now() - start) * 1000) / BATCHES / AT_A_TIME);
    }
  }
  const rows: Row[] = cases.map(({ live, times }) => ({
    work: `a claim among ${live} nonces`,
    µs: median(times),
  }));

  for (const build of [current, await loadRelease()]) {
    rows.push(await overfill(build, '16M', 1e6), await overfill(build, '128M', 1.5e6));
  }
  return rows;
}

/** A pause is the time of one turn of the event loop, with its transaction and any checkpoint. */
async function overfill(build: typeof current, size: string, logins: number): Promise<Row> {
  const library = build === current ? OURS : RELEASE;
  const path = join(scratch, `${library} ${size}.db`);
  const onDisk = (): number =>
    ['', '-wal', '-shm'].reduce((sum, suffix) => sum + statSync(path + suffix).size, 0);
  const store = build.sqliteStore(path, { size });
  const pauses: number[] = [];
  let [peak, last] = [0, performance.now()];
  await logIn(store, logins, () => {
    pauses.push(performance.now() - last);
    peak = Math.max(peak, onDisk());
    last = performance.now();
  });
  return {
    work: `${logins.toLocaleString('en')} logins in '${size}'`,
    library,
    µs: (1000 * pauses.reduce((sum, pause) => sum + pause)) / logins,
    'peak MiB': peak / 2 ** 20,
    'longest pause, ms': pauses.reduce((longest, pause) => Math.max(longest, pause)),
  };
}
