// The file is deleted, overwritten with an older copy, and locked by another program.
import { copyFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { loadDriver } from '../../src/stores/sqlite/driver.js';
import { scratch } from '../client.js';
import { type Backend, DOWN_MS, LOST_MS, megabytes } from './fleet.js';

/** Long enough for every worker to have had a request. */
const NOTICED_MS = 1000;

export function onSqlite(): Backend {
  const path = join(scratch, 'digest.db');

  async function remove(): Promise<void> {
    rmSync(path);
    await sleep(NOTICED_MS);
  }

  async function overwrite(): Promise<void> {
    copyFileSync(path, `${path}.old`);
    await sleep(LOST_MS);
    copyFileSync(`${path}.old`, path);
    await sleep(NOTICED_MS);
  }

  async function lock(): Promise<void> {
    const db = new (loadDriver())(path);
    db.exec('PRAGMA busy_timeout = 10000; BEGIN IMMEDIATE');
    await sleep(DOWN_MS);
    db.close();
  }

  const sizes = (): number[] => ['', '-wal', '-shm'].map((suffix) => statSync(path + suffix).size);
  return {
    workers: Array.from({ length: 4 }, () => ['sqlite', path]),
    faults: [remove, overwrite, lock],
    usage: () => Promise.resolve({ 'files, MB': megabytes(sizes().reduce((sum, size) => sum + size)) }),
    stop: () => Promise.resolve(),
  };
}
