import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { loadDriver } from '../../src/stores/sqlite/driver.js';
import { ROOT, tempDir } from '../helpers/files.js';
import { cleanEnv, waitForOutput } from '../helpers/programs.js';

export const newPath = () => join(tempDir(), 'digest.db');
export const SUFFIXES = ['', '-wal', '-shm'];
export const bytesOnDisk = (path) =>
  SUFFIXES.reduce((sum, suffix) => sum + (existsSync(path + suffix) ? statSync(path + suffix).size : 0), 0);

/** A connection of another program, until the test ends. */
export function openDirectly(path) {
  const db = new (loadDriver())(path);
  onTestFinished(() => void db.close());
  return db;
}

/** `before` is a shell command that sets a limit. */
export async function startServer(
  path,
  { node = process.execPath, size = '16M', env = {}, before = '' } = {},
) {
  const command = [node, '--import', 'tsx', 'test/sqlite/server.ts', path, size];
  const child = spawn('sh', ['-c', `${before}\nexec "$@"`, 'sh', ...command], {
    cwd: ROOT,
    env: { ...cleanEnv, ...env },
  });
  const kill = async () => child.exitCode === null && child.kill('SIGKILL') && once(child, 'exit');
  onTestFinished(() => void child.kill('SIGKILL'));
  const port = Number(/ready (\d+)/.exec(await waitForOutput(child, /ready \d+\n/))[1]);
  return { port, kill };
}

export const startServers = (count, path, options?) =>
  Promise.all(Array.from({ length: count }, () => startServer(path, options)));
