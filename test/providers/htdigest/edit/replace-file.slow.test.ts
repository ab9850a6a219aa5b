// Edits that meet each other, a signal or a full disk.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { CLI, cli } from '../../../helpers/cli.js';
import { entry, tempFile } from '../../../helpers/files.js';
import { run } from '../../../helpers/programs.js';

const read = (path) => fs.readFileSync(path, 'utf8');
const users = (count) =>
  Array.from({ length: count }, (_, i) => `user${i}:staff:${'0'.repeat(32)}\n`).join('');

/** Starts an edit and sends it `signal` once it holds the lock. Gives the process and its draft. */
async function interruptEdit(file, signal) {
  const child = spawn(process.execPath, [CLI, file, 'staff', 'mara']);
  child.stdin.end('secret');
  const drafts = () => (fs.existsSync(`${file}.lock`) ? fs.readdirSync(`${file}.lock`) : []);
  while (drafts().length === 0 && child.exitCode === null) await setImmediate();
  child.kill(signal);
  return { child, draft: join(`${file}.lock`, drafts()[0]) };
}

it('loses none of ten edits at once', async () => {
  const file = tempFile(users(5000));
  const names = [...'abcdefghij'];
  const results = await Promise.all(names.map((name) => cli([file, 'staff', name], 'secret')));
  expect(results.map(({ code }) => code)).toEqual(Array(10).fill(0));
  expect(read(file).slice(users(5000).length).trim().split('\n').sort()).toEqual(
    names.map((name) => entry(name)),
  );
  expect(fs.readdirSync(dirname(file))).toEqual(['users']);
});

it('leaves the old file whole, and open to edits, when it is killed', async () => {
  const old = users(200_000);
  const file = tempFile(old);
  await once((await interruptEdit(file, 'SIGKILL')).child, 'exit');
  expect(read(file) === old).toBe(true);
  await cli([file, 'staff', 'kim'], 'secret');
  expect(read(file) === `${old}${entry('kim')}\n`).toBe(true);
  expect(fs.readdirSync(dirname(file))).toEqual(['users']);
});

it('fails, and undoes nothing, when it wakes after losing the lock', async () => {
  const old = users(200_000);
  const file = tempFile(old);
  const { child, draft } = await interruptEdit(file, 'SIGSTOP');
  fs.utimesSync(draft, 0, 0);
  await cli([file, 'staff', 'kim'], 'secret');
  child.kill('SIGCONT');
  expect((await once(child, 'exit'))[0]).toBe(3);
  expect(read(file) === `${old}${entry('kim')}\n`).toBe(true);
});

it('leaves the old file whole when a write runs out of room', async () => {
  const file = tempFile(users(1000));
  const limited = ['-c', 'ulimit -f 8; exec "$@"', 'sh', process.execPath, CLI, file, 'staff', 'mara'];
  expect(await run('/bin/sh', limited, { input: 'secret' })).toMatchObject({
    code: 3,
    stderr: expect.stringMatching('EFBIG'),
  });
  expect([read(file), fs.readdirSync(dirname(file))]).toEqual([users(1000), ['users']]);
});
