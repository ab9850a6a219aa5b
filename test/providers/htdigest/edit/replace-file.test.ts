import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { setPassword } from '../../../../src/index.js';
import { cli } from '../../../helpers/cli.js';
import { ROOT, entry, tempDir, tempFile } from '../../../helpers/files.js';
import { run } from '../../../helpers/programs.js';

const read = (path) => fs.readFileSync(path, 'utf8');
const users = (count) =>
  Array.from({ length: count }, (_, i) => `user${i}:staff:${'0'.repeat(32)}\n`).join('');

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
