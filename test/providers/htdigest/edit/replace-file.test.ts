import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { expect, it, vi } from 'vitest';
import { setPassword } from '../../../../src/index.js';
import { CLI, cli } from '../../../helpers/cli.js';
import { ROOT, entry, tempDir, tempFile } from '../../../helpers/files.js';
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

it('keeps the mode, the owner and a symlink', async () => {
  const file = tempFile(users(1));
  fs.chmodSync(file, 0o640);
  if (process.getuid() === 0) fs.chownSync(file, 33, 44);
  const { mode, uid, gid } = fs.statSync(file);
  const link = join(tempDir(), 'link');
  fs.symlinkSync(file, link);
  await cli([link, 'staff', 'mara'], 'secret');
  expect(read(file)).toBe(`${users(1)}${entry('mara')}\n`);
  expect(fs.statSync(file)).toMatchObject({ mode, uid, gid });
  expect(fs.readlinkSync(link)).toBe(file);
});

it('creates the file that a symlink points to', async () => {
  const dir = tempDir();
  fs.symlinkSync('real', join(dir, 'link'));
  await cli(['-c', join(dir, 'link'), 'staff', 'mara'], 'secret');
  expect([fs.readlinkSync(join(dir, 'link')), read(join(dir, 'real'))]).toEqual([
    'real',
    `${entry('mara')}\n`,
  ]);
});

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

it('says that the file was changed if only the sync of its folder fails', async () => {
  const file = tempFile('');
  const { fsyncSync } = fs;
  vi.spyOn(fs, 'fsyncSync').mockImplementation((fd) => {
    if (fs.fstatSync(fd).isFile()) return fsyncSync(fd);
    throw Object.assign(new Error('EIO: i/o error, fsync'), { code: 'EIO', syscall: 'fsync' });
  });
  await expect(
    setPassword(file, { realm: 'staff', username: 'mara', password: 'secret' }),
  ).rejects.toMatchObject({
    code: 'EIO',
    message: expect.stringContaining('was changed, but its folder could not be synced'),
  });
  expect([read(file), fs.readdirSync(dirname(file))]).toEqual([`${entry('mara')}\n`, ['users']]);
});

it.each([
  [0o600, 'its folder', /^done/],
  [0o640, 'its folder', /^done|give the file mode 600/],
  [0o600, 'the file alone', /Give --allow-fs-read and --allow-fs-write the folder/],
])(
  'under --permission, with mode %o and the right to write %s, works or says what to allow',
  async (mode, right, said) => {
    const file = tempFile('');
    fs.chmodSync(file, mode);
    const flags = [
      process.allowedNodeEnvironmentFlags.has('--permission') ? '--permission' : '--experimental-permission',
      '--allow-fs-read=*',
      `--allow-fs-write=${right === 'its folder' ? dirname(file) : file}`,
    ];
    const code = `require(${JSON.stringify(ROOT)})
    .setPassword(process.argv[1], { realm: 'staff', username: 'mara', password: 'secret' })
    .then(() => console.log('done'), (error) => console.log(error.message));`;
    const { stdout } = await run(process.execPath, [...flags, '-e', code, file]);
    expect(stdout).toMatch(said);
    expect([read(file), fs.statSync(file).mode & 0o777, fs.readdirSync(dirname(file))]).toEqual([
      stdout === 'done\n' ? `${entry('mara')}\n` : '',
      mode,
      ['users'],
    ]);
  },
);
