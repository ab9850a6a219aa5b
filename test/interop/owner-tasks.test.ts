// The tasks that the manual teaches a site's owner, done as it says.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { startApache } from '../helpers/apache.js';
import { cli } from '../helpers/cli.js';
import { login, sign } from '../helpers/client.js';
import { entry, ha1Of, tempDir } from '../helpers/files.js';
import { run } from '../helpers/programs.js';
import { projectWith, runCommands, serveSnippet, snippet } from '../helpers/snippets.js';
import { openSocket } from '../helpers/sockets.js';

const SOON = { timeout: 5000, interval: 250 };

it('tests a table, and lists who may reach a path, with no server and no password', async () => {
  const [test, list] = ['assert.', 'console.log'].map((text) => snippet('docs/locations.md', text, 'js'));
  const cwd = projectWith(test + list);
  const table = snippet('docs/locations.md', '/dav/public');
  await runCommands(snippet('docs/locations.md', 'groups.txt', 'sh'), cwd);
  const results = [];
  for (const code of [table, table.replaceAll('write: writers', "write: 'valid-user'")]) {
    writeFileSync(join(cwd, 'site.mts'), code);
    results.push(await run(process.execPath, ['--import', 'tsx', 'app.mts'], { cwd }));
  }
  expect(results).toMatchObject([
    { code: 0, stdout: 'mara\n' },
    { code: 1, stderr: expect.stringContaining('AssertionError') },
  ]);
});

it('locks a user out of her next request and her open WebSocket, with one command', async () => {
  const code = snippet('docs/locations.md', 'WebSocketServer')
    .replace('{ digestAuth,', '$& explain,')
    .replace("['mara']", "['mara', 'kim']")
    .replace('ws.send(', `${snippet('docs/users.md', 'setInterval', 'js')} $&`);
  const { port, cwd, output } = await serveSnippet(code);
  const [path, kim] = ['/admin/live', { username: 'kim', password: 'hunter2' }];
  async function connect(who) {
    const authorization = sign((await openSocket(port, { path })).challenge, { uri: path, ...who });
    const ws = new WebSocket(`ws://127.0.0.1:${port}${path}`, { headers: { authorization } });
    onTestFinished(() => ws.terminate());
    await once(ws, 'message');
    return ws;
  }
  const [maras, kims] = [await connect(), await connect(kim)];

  const [, args] = /express-digest-auth (.*)/.exec(snippet('docs/users.md', '--disable .digest_pw', 'sh'));
  await cli(
    args.match(/"[^"]*"|\S+/g).map((word) => word.replaceAll('"', '')),
    '',
    { cwd },
  );
  await once(kims, 'close');
  expect([(await login(port, { path: '/admin', ...kim })).status, maras.readyState]).toEqual([
    401,
    WebSocket.OPEN,
  ]);
  await cli(['--enable', '.digest_pw', 'private area', 'kim'], '', { cwd });
  await expect.poll(async () => (await login(port, { path: '/admin', ...kim })).status, SOON).toBe(404);
  expect(output()).not.toContain('BAD_ENTRY');
});

it('leaves a file that Apache reads, and in which it refuses the disabled user', async (context) => {
  const dir = tempDir();
  const file = join(dir, 'users');
  writeFileSync(file, `${entry('mara')}\n${entry('kim')}\n`, { mode: 0o644 });
  const port = await startApache(context, dir, `AuthName staff\nAuthUserFile ${file}\nRequire valid-user`);
  const status = async (who) => (await login(port, { path: '/page', ...who })).status;
  await cli(['--disable', file, 'staff', 'mara']);
  expect([await status(), await status({ username: 'kim' })]).toEqual([401, 200]);
  // Apache takes the marked text for the hash, which the user can work out. The manual warns of that.
  expect(await status({ ha1: `!${ha1Of('mara')}` })).toBe(200);
  await cli(['--enable', file, 'staff', 'mara']);
  expect(await status()).toBe(200);
});
