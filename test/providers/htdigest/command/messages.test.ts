// What the command says when it cannot do as asked, or when the result may surprise.
import * as fs from 'node:fs';
import { expect, it } from 'vitest';
import { cli } from '../../../helpers/cli.js';
import { entry, ha1Of, tempFile } from '../../../helpers/files.js';

const read = (path) => fs.readFileSync(path, 'utf8');
const failed = (code, message) => ({ code, stdout: '', stderr: expect.stringMatching(message) });

it.each([
  [['-v', 'FILE', 'staff', 'mara'], /--verify/],
  [['-vc'], /--verify/],
  [['-D', 'FILE', 'staff', 'mara'], /--delete/],
  [['-b', 'FILE', 'staff', 'mara', 'x'], /pipe it in/],
])("answers htpasswd's %j with our way", async (args, message) => {
  expect(await cli(args, 'secret')).toEqual(failed(2, message));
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
