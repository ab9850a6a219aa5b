import { readFileSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { cli } from '../../../helpers/cli.js';
import { ROOT, entry, fixture, tempDir, tempFile } from '../../../helpers/files.js';

const read = (path) => readFileSync(path, 'utf8');
const long = (name, password, hash = 'SHA-256') => entry(name, password, 'staff', hash);

describe('setting a password', () => {
  it("writes what Apache's htdigest wrote, into a file that only its owner can read", async () => {
    const file = join(tempDir(), 'users');
    await cli(['-c', file, 'staff', 'mara'], 'secret');
    await cli([file, 'guests', 'mara'], 'guest pass\n');
    await cli([file, 'staff', 'zoë'], '\ufeffpässword\r\npässword\r\n');
    await cli([file, 'staff', 'LAB\\kim'], 'secret\nsecret\n');
    const last = await cli([file, 'staff', 'two words'], 'secret\n');
    expect(last).toEqual({ code: 0, stdout: 'Added "two words" in the realm "staff" (MD5).\n', stderr: '' });
    expect(read(file)).toBe(read(fixture('users.htdigest')));
    expect(statSync(file).mode & 0o777).toBe(0o600);
  });

  it('replaces an existing file with -c, and says so', async () => {
    const file = tempFile(`${entry('kim')}\n`);
    expect((await cli(['-c', file, 'a:b', 'mara'], ' pass ')).stdout).toMatch('Replaced');
    expect(read(file)).toBe(`${entry('mara', ' pass ', 'a:b')}\n`);
  });

  it.each([
    [[], [entry('mara', 'new'), long('mara', 'new')]],
    [['--algorithm', 'md5'], [entry('mara', 'new')]],
    [
      ['--algorithm', 'SHA-512-256,MD5'],
      [entry('mara', 'new'), long('mara', 'new', 'SHA-512-256')],
    ],
  ])('with %j replaces every old hash in that realm, MD5 first', async (flags, lines) => {
    const guest = entry('mara', 'secret', 'guests');
    const file = tempFile([long('mara'), guest, entry('mara'), entry('mara', 'older')].join('\n'));
    await cli([...flags, file, 'staff', 'mara'], 'new');
    expect(read(file)).toBe([...lines, guest, ''].join('\n'));
  });

  it.each([
    ['Latin-1', (text) => Buffer.from(text, 'latin1')],
    ['a BOM', (text) => Buffer.from(`\ufeff${text}`)],
    ['UTF-16LE', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16BE', (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
  ])('keeps other lines byte for byte in a file with %s', async (_, encode) => {
    const others = `# café  \r\n\r\nbroken line\n${entry('kim').toUpperCase()} junk`;
    const file = tempFile(encode(`${entry('zoë')}\r\n${entry('mara')}\r\n${others}`));
    await cli([file, 'staff', 'mara'], 'new');
    await cli([file, 'staff', 'lee'], 'secret');
    await cli(['--delete', file, 'staff', 'zoë']);
    expect(readFileSync(file)).toEqual(encode(`${entry('mara', 'new')}\r\n${others}\r\n${entry('lee')}\r\n`));
  });
});

it.each([
  [['FILE', 'staff', 'a:b'], 'hush', 2, /colon/],
  [['FILE', 'staff', 'a\nb'], 'hush', 2, /line break/],
  [['-c', 'FILE', 'staff', 'a\rb'], 'hush', 2, /line break/],
  [['FILE', 'staff', '#a'], 'hush', 2, /"#"/],
  [['FILE', 'a\nb', 'mara'], 'hush', 2, /realm/],
  [['FILE', `staff:${'a'.repeat(32)}`, 'mara'], 'hush', 2, /realm/],
  [['FILE', 'staff', ''], 'hush', 2, /empty/],
  [['FILE', 'staff', 'mara', 'hush'], '', 2, /never an argument/],
  [['--password=hush', 'FILE', 'staff', 'mara'], '', 2, /Unknown option/],
  [['-c', 'FILE', 'staff', 'mara'], '', 2, /empty/],
  [['FILE', 'staff', 'mara'], '\n\n', 2, /empty/],
  [['FILE', 'staff', 'mara'], 'hush\nother\n', 2, /do not match/],
  [['FILE', 'staff', 'mara'], 'hush\nhush\nhush\n', 2, /one line/],
  [['FILE', 'staff', 'mara'], Buffer.from('hushé', 'latin1'), 2, /UTF-8/],
  [['--algorithm', 'SHA-1', 'FILE', 'staff', 'mara'], 'hush', 2, /"SHA-1"/],
  [['--algorithm', 'SHA-256,SHA-512-256', 'FILE', 'staff', 'mara'], 'hush', 2, /both/],
  [['-c', '--delete', 'FILE', 'staff', 'mara'], '', 2, /together/],
  [['--delete', '--algorithm', 'MD5', 'FILE', 'staff', 'mara'], '', 2, /--algorithm/],
  [['--delete', 'FILE', 'guests', 'mara'], '', 1, /no user/],
  [['FILE.none', 'staff', 'mara'], 'hush', 3, /-c/],
  [['-c', 'FILE.none/users', 'staff', 'mara'], 'hush', 3, /no such file or directory/],
  [[], '', 2, /--help/],
])('refuses %j and changes nothing', async (args, input, code, message) => {
  const file = tempFile(entry('mara'));
  const result = await cli(
    args.map((arg) => arg.replace('FILE', file)),
    input,
  );
  expect(result).toEqual({ code, stdout: '', stderr: expect.stringMatching(message) });
  expect(result.stderr).not.toContain('hush');
  expect([read(file), readdirSync(dirname(file))]).toEqual([entry('mara'), ['users']]);
});

it('does not add to an htpasswd file', async () => {
  const result = await cli([tempFile('mara:$apr1$a$b\n'), 'staff', 'kim'], 'secret');
  expect(result).toMatchObject({ code: 3, stderr: expect.stringContaining('htpasswd') });
});

it('deletes every hash of a user in one realm', async () => {
  const guest = `${entry('mara', 'secret', 'guests')}\n`;
  const file = tempFile(`${entry('mara')}\n${guest}${long('mara')}\n`);
  expect((await cli(['--delete', file, 'staff', 'mara'])).code).toBe(0);
  expect(read(file)).toBe(guest);
});

it.each([
  ['mara', 'secret', 0, /right/],
  ['lee', 'secret', 0, /right/],
  ['mara', 'later', 1, /wrong/],
  ['kim', 'secret', 1, /only one/],
  ['nobody', 'secret', 1, /no user/],
])('verifies %s with %s', async (name, password, code, message) => {
  const lines = [entry('mara'), long('mara'), entry('mara', 'later'), entry('kim'), long('kim', 'old')];
  const file = tempFile([...lines, long('lee', 'secret', 'SHA-512-256')].join('\n'));
  const result = await cli(['--verify', file, 'staff', name], password);
  expect([result.code, result.stdout + result.stderr]).toEqual([code, expect.stringMatching(message)]);
});

it('lists users once each, without hashes', async () => {
  const file = tempFile([entry('mara'), long('mara'), 'junk', entry('kim', 'x', 'guests')].join('\n'));
  expect(await cli(['--list', file])).toEqual({
    code: 0,
    stdout: 'mara:staff\nkim:guests\n',
    stderr: expect.stringContaining('line 3'),
  });
  expect((await cli(['--list', file, 'guests'])).stdout).toBe('kim\n');
});

it('lists the users who lack a hash', async () => {
  const lines = [
    entry('mara'),
    long('mara'),
    entry('kim'),
    long('lee'),
    entry('ann', 'secret', 'guests'),
    'off:staff:*',
    entry('off'),
  ];
  const file = tempFile(`${lines.join('\n')}\n`);
  const missing = async (...args) => (await cli(['--list', '--missing', ...args])).stdout;
  expect(await missing('SHA-256', file)).toBe('kim:staff\nann:guests\n');
  expect(await missing('sha-512-256-sess', file, 'staff')).toBe('kim\n');
  expect(await missing('MD5', file, 'staff')).toBe('lee\n');
  expect(await cli(['--list', '--missing', 'MD5', file, 'guests'])).toMatchObject({
    code: 0,
    stdout: '',
    stderr: expect.not.stringContaining('no user'),
  });
  for (const args of [
    ['--list', '--missing', 'SHA-1'],
    ['--list', '--missing', 'MD5,SHA-256'],
    ['--missing', 'MD5'],
  ])
    expect(await cli([...args, file])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--missing'),
    });
});

it('has --help and --version', async () => {
  expect(await cli(['--help'])).toMatchObject({ code: 0, stdout: expect.stringContaining('Exit codes') });
  expect((await cli(['--version'])).stdout.trim()).toBe(JSON.parse(read(join(ROOT, 'package.json'))).version);
});
