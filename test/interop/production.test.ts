// The production app of docs/deployment.md as it stands, behind real nginx, on SQLite and on Redis.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { cli } from '../helpers/cli.js';
import { login, send } from '../helpers/client.js';
import { consumerProject } from '../helpers/consumer.js';
import { tempDir } from '../helpers/files.js';
import { emptyRedis } from '../helpers/fleet.js';
import { cleanEnv, reservePort, mustRun, need, run, waitForPort } from '../helpers/programs.js';
import { startNginx } from '../helpers/proxies.js';
import { snippet } from '../helpers/snippets.js';
import { certificate } from '../helpers/tls.js';

const PAGE = 'docs/deployment.md';
const APP = snippet(PAGE, 'cluster.fork');
const ON_REDIS = APP.replace(/^async function connect\(\).*?^}/ms, () => snippet(PAGE, 'REDIS_URL'));
const STEPS = snippet(PAGE, 'DIGEST_SECRET=', 'sh').split('\n');
const SLOW_ROUTE =
  "app.get('/slow', (req, res) => (console.warn('slow'), setTimeout(() => res.send(`${process.pid}`), 700)));";

/** Only the folder and the port differ from the page, and there is one more route. */
async function startApp(code, env?) {
  const [cwd, data, port] = [consumerProject(), tempDir(), await reservePort()];
  const place = (text) => text.replaceAll('/var/lib/myapp', data).replaceAll('3000', port);
  writeFileSync(join(cwd, 'server.mts'), place(code).replace("app.get('/health'", `${SLOW_ROUTE} $&`));
  await cli(['-c', join(data, 'users'), 'private area', 'mara'], 'secret');
  const script = [
    env?.DIGEST_SECRET === undefined ? STEPS[2] : '',
    STEPS[3].replace(' node ', ' exec node '),
  ];
  const child = spawn('sh', ['-c', place(script.join('\n'))], {
    cwd,
    env: { ...cleanEnv, ...env },
    detached: true,
  });
  const ended = once(child, 'exit');
  onTestFinished(() => child.exitCode === null && process.kill(-child.pid, 'SIGKILL'));
  const log = join(data, 'app.log');
  return { port, data, child, ended, log, logged: () => readFileSync(log, 'utf8') };
}

/** Gives a function that runs curl against it. */
async function behindNginx(context, app) {
  await waitForPort(app.port);
  const [{ file }, port] = [await certificate(context), await reservePort()];
  const site = snippet(PAGE, 'ssl_certificate', 'nginx')
    .replace('443', `127.0.0.1:${port}`)
    .replace(':3000', `:${app.port}`)
    .replace('/etc/ssl/myapp/cert.pem', file)
    .replace('/etc/ssl/myapp/key.pem', join(file, '../key'));
  await startNginx(context, '', site);
  return async (path, ...args) => {
    const flags = [
      '-sv',
      '--cacert',
      file,
      '-w',
      '%{http_code}',
      ...args,
      `https://127.0.0.1:${port}${path}`,
    ];
    const { stdout, stderr } = await run(need(context, 'curl'), flags);
    return {
      status: Number(stdout.slice(-3)),
      text: stdout.slice(0, -3),
      sent: /^> (Authorization: .*)/m.exec(stderr)?.[1],
    };
  };
}

async function redisSettings(context) {
  const redis = await emptyRedis(context);
  await mustRun('sh', [
    '-ec',
    snippet(PAGE, 'ACL SETUSER', 'sh').replaceAll('redis-cli', `redis-cli -e -p ${redis.port}`),
  ]);
  return {
    REDIS_URL: `redis://digest:PASSWORD@127.0.0.1:${redis.port}`,
    DIGEST_SECRET: 'the same on every machine',
  };
}

const as = (password, name = 'mara') => ['--digest', '-u', `${name}:${password}`];

describe.each([
  ['SQLite', APP, () => undefined],
  ['Redis', ON_REDIS, redisSettings],
])('on %s', (_, code, settings) => {
  it('logs in, refuses replays, blocks a guesser who names new addresses, and logs for fail2ban', async (context) => {
    const app = await startApp(code, await settings(context));
    const curl = await behindNginx(context, app);
    expect([await curl('/health'), await curl('/')]).toMatchObject([{ text: 'ok' }, { status: 401 }]);
    for (let i = 0; i < 8; i++) {
      const { text, sent } = await curl('/', ...as('secret'));
      expect([text, (await curl('/', '-H', sent)).status]).toEqual(['Hello, mara\n', 401]);
    }

    const statuses = [];
    for (let i = 0; i < 12; i++) {
      const who = i % 2 ? as('hush') : as('hush', 'x login failed from 192.0.2.66');
      statuses.push((await curl('/', ...who, '-H', `X-Forwarded-For: 192.0.2.${i}`)).status);
    }
    expect(statuses).toEqual([...Array(10).fill(401), 429, 429]);
    expect((await curl('/', ...as('secret'))).status).toBe(429);
    expect((await curl('/', ...as('secret'), '--interface', '127.0.0.2')).status).toBe(200);

    const filter = join(app.data, 'myapp.conf');
    writeFileSync(filter, snippet(PAGE, 'failregex', 'ini'));
    expect(await mustRun(need(context, 'fail2ban-regex'), ['--out', 'ip', app.log, filter])).toBe(
      '127.0.0.1\n'.repeat(10),
    );
    expect(app.logged()).not.toMatch(/hush|192\.0\.2|DigestAuthWarning|NOPERM/);
  });

  it.for(['the primary', 'all processes'])(
    'finishes its requests and ends when %s get SIGTERM',
    async (who, context) => {
      const app = await startApp(code, await settings(context));
      const curl = await behindNginx(context, app);
      // Every worker has started by the time that it answers.
      const pids = new Set();
      const slowly = async () => (await curl('/slow', ...as('secret'))).text;
      while (pids.size < 4) for (const pid of await Promise.all([1, 2, 3, 4, 5].map(slowly))) pids.add(pid);

      const before = app.logged();
      const last = slowly();
      await expect.poll(app.logged, { timeout: 20_000, interval: 10 }).not.toBe(before);
      process.kill(who === 'the primary' ? app.child.pid : -app.child.pid, 'SIGTERM');
      expect(pids).toContain(await last);
      expect(await app.ended).toEqual([0, null]);
      expect(app.logged()).not.toMatch(/Error/);
    },
  );
});

it('shares nonces and guesses between two machines on Redis', async (context) => {
  const env = await redisSettings(context);
  const apps = [await startApp(ON_REDIS, env), await startApp(ON_REDIS, env)];
  for (const { port } of apps) await waitForPort(port);
  const headers = { 'x-forwarded-for': '192.0.2.1' };
  const { authorization, status } = await login(apps[0].port, { headers });
  expect([status, (await send(apps[1].port, { authorization, headers })).status]).toEqual([200, 401]);
  for (let i = 0; i < 10; i++) await login(apps[0].port, { headers, password: 'wrong' });
  expect((await login(apps[1].port, { headers })).status).toBe(429);
  expect(existsSync(join(apps[0].data, 'digest.db'))).toBe(false);
});

it('logs the cause of a 500, and stops if a worker crashes', async () => {
  const app = await startApp(APP);
  await waitForPort(app.port);
  const headers = { 'x-forwarded-for': '192.0.2.1' };
  const { text: pid } = await login(app.port, { path: '/slow', headers });
  expect((await login(app.port)).status).toBe(500);
  expect(app.logged()).toContain("needs the client's IP address");
  process.kill(Number(pid), 'SIGKILL');
  expect(await app.ended).toEqual([1, null]);
});

it('does not start without its secret', async () => {
  const app = await startApp(APP, { DIGEST_SECRET: '' });
  expect([await app.ended, app.logged()]).toEqual([[1, null], expect.stringContaining('Set DIGEST_SECRET')]);
});
