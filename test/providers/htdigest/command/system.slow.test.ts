// The command with a shell, a terminal, another user and mounts.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { CLI } from '../../../helpers/cli.js';
import { entry, tempDir, tempFile } from '../../../helpers/files.js';
import { need, run, skipAloud, waitForOutput } from '../../../helpers/programs.js';

const read = (path) => fs.readFileSync(path, 'utf8');
const shell = (script, ...args) =>
  run('/bin/sh', ['-c', script, process.execPath, CLI, ...args], { input: 'secret' });
const failed = (code, message) => ({ code, stdout: '', stderr: expect.stringMatching(message) });

it.each(['', '--verify', '--delete'])('refuses a name that is not UTF-8, with the flag %j', async (flag) => {
  const file = tempFile(entry('mara'));
  expect(await shell(`"$0" "$1" ${flag} "$2" staff "$(printf 'zo\\353')"`, file)).toEqual(
    failed(2, /not UTF-8/),
  );
  expect(read(file)).toBe(entry('mara'));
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

it.for([
  [['hushx\x7f\r', 'hush\r'], 0],
  [['hushx\x7f\r', 'no\x15hushé\b\r'], 0, 'dumb'],
  [['hush\r', 'other\r'], 2],
  [['hush\r', 'hush\x03'], 130],
])('asks twice without echo on a terminal: %j', async ([[first, second], code, TERM = 'xterm'], context) => {
  const file = join(tempDir(), 'users');
  const command = `'${process.execPath}' '${CLI}' -c '${file}' staff mara`;
  const terminal = spawn(need(context, 'script'), ['-qec', command, '/dev/null'], {
    env: { ...process.env, TERM },
  });
  let screen = '';
  terminal.stdout.on('data', (chunk) => (screen += chunk));
  await waitForOutput(terminal, /New password: /);
  terminal.stdin.write(first);
  await waitForOutput(terminal, /Re-type new password: /);
  terminal.stdin.write(second);
  expect((await once(terminal, 'close'))[0]).toBe(code);
  expect(screen).not.toContain('hush');
  expect(fs.existsSync(file) && read(file)).toBe(code === 0 && `${entry('mara', 'hush')}\n`);
});
