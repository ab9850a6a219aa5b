// What the command says when it cannot do as asked, or when the result may surprise.
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { CLI, cli } from '../../../helpers/cli.js';
import { entry, ha1Of, tempDir, tempFile } from '../../../helpers/files.js';
import { run, skipAloud } from '../../../helpers/programs.js';

const read = (path) => fs.readFileSync(path, 'utf8');
const shell = (script, ...args) =>
  run('/bin/sh', ['-c', script, process.execPath, CLI, ...args], { input: 'secret' });
const failed = (code, message) => ({ code, stdout: '', stderr: expect.stringMatching(message) });

it.each([
  [['-v', 'FILE', 'staff', 'mara'], /--verify/],
  [['-vc'], /--verify/],
  [['-D', 'FILE', 'staff', 'mara'], /--delete/],
  [['-b', 'FILE', 'staff', 'mara', 'x'], /pipe it in/],
])("answers htpasswd's %j with our way", async (args, message) => {
  expect(await cli(args, 'secret')).toEqual(failed(2, message));
});

it.each(['', '--verify', '--delete'])('refuses a name that is not UTF-8, with the flag %j', async (flag) => {
  const file = tempFile(entry('mara'));
  expect(await shell(`"$0" "$1" ${flag} "$2" staff "$(printf 'zo\\353')"`, file)).toEqual(
    failed(2, /not UTF-8/),
  );
  expect(read(file)).toBe(entry('mara'));
});

it('does not verify or list a disabled user, and lets her in with a new password', async () => {
  const file = tempFile(`mara:staff:*\n${entry('mara')}\n${entry('kim')}:Kim Roe\n`);
  expect(await cli(['--verify', file, 'staff', 'mara'], 'secret')).toEqual(
    failed(1, /"mara" .* is disabled/),
  );
  expect((await cli(['--list', file])).stdout).toBe('kim:staff\n');
  for (const name of ['mara', 'kim']) await cli([file, 'staff', name], 'new');
  expect(read(file)).toBe(`${entry('mara', 'new')}\n${entry('kim', 'new')}:Kim Roe\n`);
});

it('names the encoding when it verifies against a Latin-1 file, and repairs the line', async () => {
  const file = tempFile(Buffer.from(`mara:B\xfcro:${ha1Of('other')}\n`, 'latin1'));
  expect(await cli(['--verify', file, 'Büro', 'mara'], 'secret')).toEqual(failed(1, /Latin-1/));
  await cli([file, 'Büro', 'mara'], 'secret');
  expect(read(file)).toBe(`${entry('mara', 'secret', 'Büro')}\n`);
});

it('does not add to a group file', async () => {
  const file = tempFile('adm: mara\n');
  expect(await cli([file, 'staff', 'mara'], 'secret')).toEqual(failed(3, /group file/));
  expect(read(file)).toBe('adm: mara\n');
});

it.each([
  [0o644, /mode 644, so others can read it/],
  [0o600, /^$/],
])('keeps the mode %o under -c, and says if others can read', async (mode, message) => {
  const file = tempFile(entry('kim'));
  fs.chmodSync(file, mode);
  expect((await cli(['-c', file, 'staff', 'mara'], 'secret')).stderr).toMatch(message);
  expect(fs.statSync(file).mode & 0o777).toBe(mode);
});

it('warns of a combining accent', async () => {
  expect(await cli([tempFile(''), 'staff', 'mara'], 'e\u0301')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('combining accent'),
  });
});

it('names --algorithm SHA-256 where MD5 is not allowed, and works with it', async () => {
  const fips = tempFile(
    `const crypto = require('node:crypto'), real = crypto.hash;
    crypto.hash = (name, ...rest) => { if (name === 'md5') throw new Error('error:0308010C'); return real(name, ...rest); };`,
    'fips.cjs',
  );
  const file = tempFile(`${entry('mara')}\n`);
  const under = (...flags) =>
    cli([...flags, file, 'staff', 'mara'], 'secret', { env: { NODE_OPTIONS: `-r ${fips}` } });
  for (const flags of [[], ['--verify']])
    expect(await under(...flags)).toEqual(failed(3, /FIPS.*--algorithm SHA-256/));
  expect((await under('--algorithm', 'SHA-256')).code).toBe(0);
});

it('does not exit 0 when its list cannot be written', async (context) => {
  if (!fs.existsSync('/dev/full')) skipAloud(context, 'there is no /dev/full');
  expect(await shell('"$0" "$1" --list "$2" >/dev/full', tempFile(entry('mara')))).toEqual(
    failed(3, /could not be written/),
  );
});

it.each([
  [0o555, 0o644, /permission is denied in .*may write to that folder/],
  [0o755, 0o444, /read-only. Make it writable/],
])('explains a folder of mode %o with a file of mode %o', async (folderMode, fileMode, message) => {
  const file = tempFile(entry('mara'));
  // Root may write anywhere, so it becomes another user, with a copy of the command that this user can read.
  const who = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
  const copy = join(tempDir(), 'cli.mjs');
  fs.copyFileSync(CLI, copy);
  fs.chmodSync(dirname(copy), 0o755);
  if (who.uid) for (const path of [file, dirname(file)]) fs.chownSync(path, who.uid, who.gid);
  fs.chmodSync(file, fileMode);
  fs.chmodSync(dirname(file), folderMode);
  const drop = who.uid ? `process.setgid(${who.gid}); process.setuid(${who.uid});` : '';
  const result = await run(
    process.execPath,
    ['-r', tempFile(drop, 'drop.cjs'), copy, file, 'staff', 'mara'],
    { input: 'new' },
  );
  fs.chmodSync(dirname(file), 0o755);
  expect([result, read(file)]).toEqual([failed(3, message), entry('mara')]);
});

it('explains a file that is bind-mounted', async (context) => {
  const [file, source] = [tempFile(''), tempFile(entry('mara'))];
  if ((await shell('unshare -rm mount --bind "$2" "$3"', source, file)).code !== 0)
    skipAloud(context, 'there are no mount namespaces');
  const script = `unshare -rm sh -c 'mount --bind "$2" "$3" && "$0" "$1" "$3" staff mara' "$0" "$@"`;
  expect(await shell(script, source, file)).toEqual(failed(3, /mount its folder and not the file/));
  expect([read(source), fs.readdirSync(dirname(file))]).toEqual([entry('mara'), ['users']]);
});
