// Edits from code beside other processes.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { deleteUser, setPassword } from '../../../../src/index.js';
import { cli } from '../../../helpers/cli.js';
import { ROOT, entry, tempFile } from '../../../helpers/files.js';

const read = (path) => readFileSync(path, 'utf8');
const mara = { realm: 'staff', username: 'mara' };
const NEW = entry('mara', 'new');

it('loses none of 200 edits from code and ten from the command, and keeps no file open', async () => {
  const file = tempFile(`${entry('mara')}\n`);
  const names = (stem, length) => Array.from({ length }, (_, i) => stem + i);
  const openFiles = () => (existsSync('/proc/self/fd') ? readdirSync('/proc/self/fd').length : 0);
  const before = openFiles();
  await Promise.all([
    ...names('command', 10).map((name) => cli([file, 'staff', name], 'secret')),
    ...names('code', 200).map((username, i) =>
      sleep(i * 5).then(() => setPassword(file, { realm: 'staff', username, password: 'secret' })),
    ),
    deleteUser(file, mara),
  ]);
  expect(read(file).trim().split('\n').sort()).toEqual(
    [...names('command', 10), ...names('code', 200)].map((name) => entry(name)).sort(),
  );
  expect(openFiles()).toBeLessThan(before + 20);
});

it('leaves a whole file and no lasting lock when a process is killed among its edits', async () => {
  const others = Array.from({ length: 3000 }, (_, i) => `${entry(`user${i}`)}\n`).join('');
  const file = tempFile(others);
  const script = `(async () => { for (;;) {
    await require(${JSON.stringify(ROOT)}).setPassword(process.argv[1], { realm: 'staff', username: 'mara', password: 'new' });
    console.log();
  } })()`;
  for (const delay of [0, 3, 7, 12, 18]) {
    const child = spawn(process.execPath, ['-e', script, file]);
    await once(child.stdout, 'data');
    await sleep(delay);
    child.kill('SIGKILL');
    await once(child, 'exit');
    expect(read(file) === `${others}${NEW}\n`).toBe(true);
    expect([await deleteUser(file, mara), readdirSync(dirname(file))]).toEqual([true, ['users']]);
  }
});
