// --disable and --enable, and the notices that keep a user from being enabled or misplaced unseen.
import { readFileSync, statSync } from 'node:fs';
import { expect, it } from 'vitest';
import { cli } from '../../../helpers/cli.js';
import { entry, ha1Of, tempFile } from '../../../helpers/files.js';
import { makeAuth, warnings } from '../../../helpers/site.js';

const H = ha1Of('mara');
const OTHERS = `# café\r\n${entry('kim')}\r\nmara:guests:!${H}\r\n`;
const HTPASSWD = 'bob:$apr1$Zx9yWv8u$TsRqPoNmLkJiHgZyXwVuTs';
const LONG = entry('mara', 'secret', 'staff', 'SHA-256');

it.each([
  ['UTF-8', 'staff', `mara:staff:|${H}\n${LONG}\n`],
  ['a remark and no line end', 'staff', `  mara:staff:|${H.toUpperCase()} # on leave: May`],
  ['a realm with colons', 'a:8080:b', `mara:a:8080:b:|${H}:field\r\n`],
  ['a continued line', 'staff', `mara:\\\nstaff:|\\\n${H}\n`],
  ['a later line that is marked', 'staff', `mara:staff:|${H}\nmara:staff:!${H}\n`],
  ['a second hash as its remark', 'staff', `mara:staff:|${H}:${ha1Of('old')}\n`],
  ['Latin-1', 'staff', `mara:staff:|${H}\r\n`, (text) => Buffer.from(text, 'latin1')],
  ['UTF-16', 'staff', `mara:staff:|${H}\r\n`, (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
])('changes one character of a file with %s, and back', async (_, realm, line, encode = Buffer.from) => {
  const [enabled, disabled] = ['', '!'].map((mark) => encode(OTHERS + line.replace('|', mark)));
  const file = tempFile(enabled);
  const { mode } = statSync(file);
  const who = `"mara" in the realm "${realm}"`;
  for (const [flag, stdout, bytes] of [
    ['--disable', `Disabled ${who}.\n`, disabled],
    ['--disable', `${who} is already disabled.\n`, disabled],
    ['--enable', `Enabled ${who}.\n`, enabled],
    ['--enable', `${who} is already enabled.\n`, enabled],
  ]) {
    expect(await cli([flag, file, realm, 'mara'])).toEqual({ code: 0, stdout, stderr: '' });
    expect([readFileSync(file), statSync(file).mode]).toEqual([bytes, mode]);
  }
});

it('lists a disabled user no more, with no warning', async () => {
  const file = tempFile(`${entry('mara')}\n${LONG}\n${entry('kim')}\n`);
  await cli(['--disable', file, 'staff', 'mara']);
  expect(await cli(['--list', file, 'staff'])).toEqual({ code: 0, stdout: 'kim\n', stderr: '' });
  expect((await cli(['--verify', file, 'staff', 'mara'], 'secret')).stderr).toContain('--enable');
});

it('loses no edit of several at once', async () => {
  const names = [...'abcdef'];
  const file = tempFile(names.map((name) => `${entry(name)}\n`).join(''));
  await Promise.all(names.map((name) => cli(['--disable', file, 'staff', name])));
  expect(readFileSync(file, 'utf8')).toBe(names.map((name) => `${name}:staff:!${ha1Of(name)}\n`).join(''));
});

it.each([
  [['--disable'], entry('kim'), 1, /has no user "mara"/],
  [['--enable'], entry('mara', 'secret', 'guests'), 1, /has no user "mara"/],
  ...['*', '!', `${H}!`, `!!${H}`, `:!${H}`].map((hash) => [
    ['--enable'],
    `mara:staff:${hash}`,
    1,
    /Set a new password/,
  ]),
  [['--disable'], 'admins: mara', 3, /may be a group file/],
  [['--disabled'], entry('mara'), 2, /only with --list.*use --disable/],
  [['--delete'], `${entry('mara')}\n${HTPASSWD}\n`, 3, /only lines of another kind.*Use --disable/],
  [['--disable', '--enable'], entry('mara'), 2, /cannot be used together/],
  [['--disable', '--algorithm', 'MD5'], entry('mara'), 2, /cannot be used with --disable/],
])('changes nothing for %j on %j', async (flags, content, code, message) => {
  const file = tempFile(content);
  expect(await cli([...flags, file, 'staff', 'mara'])).toEqual({
    code,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
  expect(readFileSync(file, 'utf8')).toBe(content);
});

it.each([
  [`mara:staff:!${H}`, /was disabled, and the new password has enabled.*withPrevious\(\)/],
  ['mara:staff:*', /was disabled/],
  [entry('kim', 'secret', 'Staff'), /also has the realm "Staff"/],
  [`${entry('kim')}\nlee:st aff :!${H}`, /also has the realm "st aff "/],
  [`${entry('mara')}\n${entry('kim', 'secret', 'Staff')}`, /^$/],
  [entry('kim', 'secret', 'staffers'), /^$/],
])('sets a password in %j, and says %s', async (content, notice) => {
  const file = tempFile(content);
  expect(await cli([file, 'staff', 'mara'], 'new')).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(notice),
  });
  expect(readFileSync(file, 'utf8')).toContain(entry('mara', 'new'));
});

it('keeps a file with one user and an htpasswd line usable', async () => {
  const content = `${entry('mara')}\n${HTPASSWD}\n`;
  const file = tempFile(content);
  for (const flag of ['--disable', '--enable'])
    expect((await cli([flag, file, 'staff', 'mara'])).code).toBe(0);
  expect(readFileSync(file, 'utf8')).toBe(content);
});

it("says so if --enable leaves a mark on the user's other hash", async () => {
  const file = tempFile(`mara:staff:!${H}\n${LONG.replace('staff:', '$&!')}\n`);
  expect((await cli(['--enable', file, 'staff', 'mara'])).stderr).toMatch(
    /Line 2 keeps its "!".*new password/,
  );
});

it('lists the disabled users, and no hash', async () => {
  const lines = [
    `mara:staff:!${H}:${H}`,
    LONG,
    entry('kim'),
    'lee:staff:*',
    `kim:a:8080:!${H}`,
    HTPASSWD,
    'a:b',
  ];
  const file = tempFile(lines.join('\n'));
  const list = async (...args) => (await cli(['--list', ...args])).stdout;
  expect(await list(file)).toBe('kim:staff\n');
  expect(await list('--disabled', file)).toBe('mara:staff\nlee:staff\nkim:a:8080\n');
  expect(await list('--disabled', file, 'staff')).toBe('mara\nlee\n');
});

it.each([4, 15, 31])('shows none of the %i digits of a line that the next is joined to', async (digits) => {
  const file = tempFile(
    `mara:staff:${'c4'.repeat(16).slice(0, digits)}${entry('kim')}\n${entry('mara', 'x', 'b')}\n`,
  );
  const seen = warnings();
  makeAuth({ provider: file });
  const outputs = [await cli(['--list', file]), await cli(['--disable', file, 'b', 'mara'])];
  expect([seen.at(-1), outputs[0].stdout, outputs[1].stderr]).toEqual(
    Array(3).fill(expect.stringContaining('staff:…kim:staff')),
  );
});

it.each(['--disable', '--delete'])(
  'names the realms in which a user can still log in after %s',
  async (flag) => {
    const lines = ['staff', 'dav', 'a:8080'].map((realm) => entry('mara', 'secret', realm));
    const file = tempFile([...lines, `mara:guests:!${H}`, entry('kim', 'secret', 'other')].join('\n'));
    const notices = [];
    for (const realm of ['staff', 'dav', 'a:8080'])
      notices.push((await cli([flag, file, realm, 'mara'])).stderr);
    expect(notices).toEqual([
      expect.stringContaining('"mara" can still log in to the realms "dav", "a:8080" of'),
      expect.stringContaining('to the realm "a:8080" of'),
      '',
    ]);
  },
);
