import { chmodSync, readFileSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { expect, it } from 'vitest';
import { deleteUser, setPassword } from '../../../../src/index.js';
import { entry, ha1Of, tempDir, tempFile } from '../../../helpers/files.js';
import { expectPassed, expectRefused, site, warnings } from '../../../helpers/site.js';

const read = (path) => readFileSync(path, 'utf8');
const mara = { realm: 'staff', username: 'mara' };
const NEW = entry('mara', 'new');

it('makes a missing file for its owner only, and a running server sees each edit at once', async () => {
  const file = join(tempDir(), 'users');
  await setPassword(pathToFileURL(file), { ...mara, password: 'secret', algorithm: ['sha-256', 'MD5'] });
  expect(read(file)).toBe(`${entry('mara')}\n${entry('mara', 'secret', 'staff', 'SHA-256')}\n`);
  expect(statSync(file).mode & 0o777).toBe(0o600);

  warnings();
  await sleep(60);
  const app = await site({ provider: file, algorithm: 'SHA-256' });
  await setPassword(file, { ...mara, password: 'new' });
  expectRefused(await app.login(), 401, 'wrong-password');
  expectPassed(await app.login({ password: 'new' }));
  expect([await deleteUser(file, mara), await deleteUser(file, mara)]).toEqual([true, false]);
  expectRefused(await app.login({ password: 'new' }), 401, 'unknown-user');
});

it.each([
  [`${entry('mara')}:Mara Roe:x`, `${NEW}:Mara Roe:x`],
  [`${entry('mara')}:`, `${NEW}:`],
  [`${entry('mara')} # boss: yes`, `${NEW}:# boss: yes`],
  [`${entry('mara')}; Mara Roe`, `${NEW}:Mara Roe`],
  [`${entry('mara')}  -`, NEW],
  [`${entry('mara')}!:Mara Roe`, `${NEW}:Mara Roe`],
  [`mara:staff:*:${ha1Of('mara')}`, NEW],
  [`mara:staff:*\n${entry('mara')}:Mara Roe`, `${NEW}:Mara Roe`],
  [`mara:staff:\\\n${ha1Of('mara')}`, NEW],
  [`${entry('mara')}:C:\\ `, `${NEW}:C:\\ `],
])('turns %j into %j, and keeps all else', async (before, after) => {
  const around = (line) => `# staff\r\n${entry('kim')}!\n${line}\r\n${entry('mara', 'x', 'staff:8080')}\n`;
  const file = tempFile(around(before));
  chmodSync(file, 0o640);
  await setPassword(file, { ...mara, password: 'new' });
  expect([read(file), statSync(file).mode & 0o777]).toEqual([around(after), 0o640]);
});

it('keeps the bytes of a further field', async () => {
  const file = tempFile(Buffer.from(`${entry('mara')}:R\xf6e\n`, 'latin1'));
  await setPassword(file, { ...mara, password: 'new' });
  expect(readFileSync(file, 'latin1')).toBe(`${NEW}:R\xf6e\n`);
});

it.each([
  ...[undefined, null, 5, ['hush'], { toString: () => 'hush' }, '', 'hush\ud800'].flatMap((value) =>
    ['username', 'realm', 'password'].map((name) => ({ [name]: value })),
  ),
  ...['a:b', 'a\nkim', 'a\r', 'a\0', '#a', ' a', '\ufeffa', 'a'.repeat(9000)].map((username) => ({
    username,
  })),
  ...['a\nb', `staff:${'a'.repeat(32)}`].map((realm) => ({ realm })),
  ...['SHA-1', [], ['SHA-256', 'SHA-512-256'], null].map((algorithm) => ({ algorithm })),
  { groups: 'admins' },
])('rejects bad input %# with a TypeError, and changes nothing', async (changes) => {
  const file = tempFile(entry('mara'));
  const error = await setPassword(file, { ...mara, password: 'hush', ...changes }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(TypeError);
  expect(inspect(error)).not.toContain('hush');
  await expect(deleteUser(file, { ...mara, ...changes })).rejects.toThrow(TypeError);
  expect([read(file), readdirSync(dirname(file))]).toEqual([entry('mara'), ['users']]);
});

it.each([
  ['adm: mara kim\n', /group file/],
  ['adm:mara\n', /group file/],
  ['root:x:0:\nadm:x:4:mara\n', /group file/],
  ['mara:$apr1$a$b\n', /htpasswd/],
  [`${entry('mara')}\\\n${entry('kim')}\n`, /another user's line/],
])('leaves the file %j alone', async (content, message) => {
  const file = tempFile(content);
  await expect(setPassword(file, { ...mara, password: 'new' })).rejects.toThrow(message);
  await expect(deleteUser(file, mara)).rejects.toThrow(message);
  expect(read(file)).toBe(content);
});

it('deletes a disabled user, and does not take a missing file for a missing user', async () => {
  const file = tempFile('mara:staff:*\n');
  expect([await deleteUser(file, mara), read(file)]).toEqual([true, '']);
  await expect(deleteUser(`${file}.none`, mara)).rejects.toThrow('does not exist');
  expect(readdirSync(dirname(file))).toEqual(['users']);
});

it('warns of a combining accent, and stores it as given', async () => {
  const seen = warnings();
  const file = join(tempDir(), 'users');
  await setPassword(file, { realm: 'staff', username: 'zoe\u0308', password: 'hushe\u0301' });
  expect(seen).toEqual(
    ['user name', 'password'].map((what) => expect.stringContaining(`The ${what} has a combining accent`)),
  );
  expect([seen.join().includes('hush'), read(file)]).toEqual([
    false,
    `${entry('zoe\u0308', 'hushe\u0301')}\n`,
  ]);
});
