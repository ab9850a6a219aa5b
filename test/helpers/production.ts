// The production app of docs/deployment.md, put together and started as the page says.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { cli } from './cli.js';
import { consumerProject } from './consumer.js';
import { ROOT, tempDir } from './files.js';
import { usePm2 } from './pm2.js';
import { cleanEnv, reservePort, waitForPort } from './programs.js';
import { snippet, snippetsOf } from './snippets.js';

export const PAGE = 'docs/deployment.md';
export const APP = snippet(PAGE, 'DIGEST_SECRET');
const sharing = (marker) =>
  APP.replace(/^const store = .*\nconst limiter = .*/m, () => snippet(PAGE, marker));
export const [ON_SQLITE, ON_REDIS] = [sharing('RateLimiterSQLite'), sharing('REDIS_URL')];

const COMMANDS = snippetsOf(PAGE, 'sh').join('').replaceAll('\\\n', '').split('\n');
const command = (text) => COMMANDS.find((line) => line.includes(text));
/** It outlasts the time that PM2 gives a process by default. */
const SLOW_ROUTE =
  "app.get('/slow', (req, res) => (console.warn('handler has started'), setTimeout(() => res.send(`${process.pid}`), 2500)));";

/** Only the folder and the port differ from the page, and there is one more route. Code that handles SIGINT runs under PM2. */
export async function startApp(code, env?) {
  const [cwd, data, port] = [consumerProject(), tempDir(), await reservePort()];
  const place = (text) => text.replaceAll('/var/lib/myapp', data).replace(/\b3000\b/g, port);
  writeFileSync(join(cwd, 'server.mts'), place(code).replace("app.get('/health'", `${SLOW_ROUTE} $&`));
  await cli(['-c', join(data, 'users'), 'private area', 'mara'], 'secret');
  const log = join(data, 'app.log');
  const app = { port, data, log, logged: () => readFileSync(log, 'utf8') };

  if (code.includes('SIGINT')) {
    const driver = 'node_modules/better-sqlite3';
    symlinkSync(join(ROOT, 'test/sqlite-driver', driver), join(cwd, driver));
    if (/^await /m.test(code)) writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
    const shell = usePm2(cwd, env);
    const pm2 = (text) => shell(place(command(text)).replace('npx ', ''));
    await pm2('pm2 start');
    await waitForPort(port);
    return { ...app, reload: () => pm2('pm2 reload'), stop: () => shell('pm2 stop all') };
  }
  const script = place(command('server.mts >>').replace(' node ', ' exec node '));
  const child = spawn('sh', ['-c', script], { cwd, env: { ...cleanEnv, ...env } });
  const ended = once(child, 'exit');
  onTestFinished(() => child.kill('SIGKILL'));
  return { ...app, ended, stop: async () => (child.kill(), expect(await ended).toEqual([0, null])) };
}
