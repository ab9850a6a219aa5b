// The production app of docs/deployment.md as it stands, behind real nginx, alone, under PM2 and on Redis.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { login, send, sign } from '../helpers/client.js';
import { ffmpeg } from '../helpers/ffmpeg.js';
import { emptyRedis } from '../helpers/fleet.js';
import { APP, ON_REDIS, ON_SQLITE, PAGE, startApp } from '../helpers/production.js';
import { mustRun, need, reservePort, waitForPort } from '../helpers/programs.js';
import { behindProductionNginx } from '../helpers/proxies.js';
import { listen } from '../helpers/site.js';
import { read, snippet } from '../helpers/snippets.js';

async function redisSettings(context, redis?) {
  redis ??= await emptyRedis(context);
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
  ['one process', APP, () => undefined],
  ['SQLite under PM2', ON_SQLITE, () => undefined],
  ['Redis', ON_REDIS, redisSettings],
])('on %s', (_, code, settings) => {
  it('logs in, refuses replays, blocks a guesser who names new addresses, and logs for fail2ban', async (context) => {
    const app = await startApp(code, await settings(context));
    const curl = await behindProductionNginx(context, app.port);
    expect([await curl('/health'), await curl('/')]).toMatchObject([{ text: 'ok' }, { status: 401 }]);
    for (let i = 0; i < 8; i++) {
      const { text, sent } = await curl('/', ...as('secret'));
      expect([text, (await curl('/', '-H', sent)).status]).toEqual(['Hello, mara\n', 401]);
    }

    const statuses = [];
    for (let i = 0; i < 12; i++) {
      const who = i % 2 ? as('hush') : as('hush', 'x 192.0.2.66 401 wrong-password x');
      statuses.push((await curl('/', ...who, '-H', `X-Forwarded-For: 192.0.2.${i}`)).status);
    }
    expect(statuses).toEqual([...Array(10).fill(401), 429, 429]);
    expect((await curl('/', ...as('secret'))).status).toBe(429);
    expect((await curl('/', ...as('secret'), '--interface', '127.0.0.2')).status).toBe(200);

    await expect.poll(() => app.logged().match(/ 127.0.0.1 429 /g)).toHaveLength(3);
    const filter = join(app.data, 'myapp.conf');
    writeFileSync(filter, snippet(PAGE, 'failregex', 'ini'));
    expect(await mustRun(need(context, 'fail2ban-regex'), ['--out', 'ip', app.log, filter])).toBe(
      '127.0.0.1\n'.repeat(10),
    );
    expect(app.logged()).not.toMatch(/hush|192\.0\.2|DigestAuthWarning|NOPERM/);
  });

  it('finishes its requests when it is stopped', async (context) => {
    const app = await startApp(code, await settings(context));
    const curl = await behindProductionNginx(context, app.port);
    const last = curl('/slow', ...as('secret'));
    await expect.poll(app.logged, { timeout: 20_000, interval: 10 }).toContain('handler has started');
    await app.stop();
    expect((await last).status).toBe(200);
    expect(app.logged()).not.toMatch(/Error/);
  });
});

it.for([
  ['SQLite', ON_SQLITE, () => undefined],
  [
    'Redis',
    ON_REDIS + ON_SQLITE.match(/^(import cluster|process.once\('SIGINT').*/gm).join('\n'),
    redisSettings,
  ],
])(
  'drops no request while PM2 reloads it, on %s',
  { timeout: 240_000 },
  async ([, code, settings], context) => {
    const app = await startApp(
      code.replace("app.get('/',", "app.all('/pid', (req, res) => res.send(`${process.pid}`)); $&"),
      await settings(context),
    );
    const headers = { 'x-forwarded-for': '192.0.2.1' };
    const [outcomes, pids] = [new Set(), new Set()];
    let reloading = true;
    // A POST, which no proxy would repeat, on a new connection, as nginx makes one.
    async function keepAsking(request) {
      while (reloading) {
        const hangs = sleep(30_000, { status: 'no answer' }, { ref: false });
        const { status, text } = await Promise.race([login(app.port, { headers, ...request }), hangs]).catch(
          ({ code }) => ({ status: code }),
        );
        outcomes.add(status);
        pids.add(text);
      }
    }
    const clients = [{ path: '/slow' }, ...Array(8).fill({ path: '/pid', method: 'POST' })].map(keepAsking);
    await expect.poll(() => pids.size, { timeout: 60_000 }).toBe(4);
    for (let i = 0; i < 2; i++) await app.reload();
    reloading = false;
    await Promise.all(clients);
    expect([[...outcomes], pids.size > 8]).toEqual([[200], true]);
    expect(app.logged()).not.toMatch(/Error|Warning/);
  },
);

it("loses ffmpeg's upload, as the page warns", async (context) => {
  const app = await startApp(APP);
  const { port } = await behindProductionNginx(context, app.port);
  await ffmpeg(context, `https://127.0.0.1:${port}`);
  await login(app.port, { headers: { 'x-forwarded-for': '192.0.2.1' } });
  await expect.poll(app.logged).toContain('200 - mara GET');
  expect(app.logged()).not.toContain('mara PUT');
});

it("offers Basic through the proxy's TLS, keeps outsiders out of allowFrom, and takes a large upload", async (context) => {
  const options = "$& basic: true, allowFrom: '127.0.0.2', satisfy: 'any',";
  const app = await startApp(APP.replace("realm: 'private area',", options));
  const curl = await behindProductionNginx(context, app.port);
  expect((await curl('/', '-u', 'mara:secret')).text).toBe('Hello, mara\n');
  expect((await curl('/', '-H', 'X-Forwarded-For: 127.0.0.2')).status).toBe(401);
  expect((await curl('/', '--interface', '127.0.0.2')).status).toBe(200);
  expect((await curl('/health/x')).status).toBe(401);
  writeFileSync(join(app.data, 'large'), Buffer.alloc(3_000_000));
  expect((await curl('/a', '-u', 'mara:secret', '-T', join(app.data, 'large'))).status).toBe(404);
});

it('lets only WebSockets upgrade', async (context) => {
  const curl = await behindProductionNginx(context, await listen((req, res) => res.end(req.headers.upgrade)));
  const upgrading = async (name) =>
    (await curl('/', '-H', 'Connection: upgrade', '-H', `Upgrade: ${name}`)).text;
  expect([await upgrading('h2c'), await upgrading('WebSocket')]).toEqual(['', 'websocket']);
});

it('lets one device with an old password block no other, with the key for fleets', async () => {
  const app = await startApp(APP.replace('throttle: { limiter },', () => snippet(PAGE, 'key:', 'js')));
  await waitForPort(app.port);
  const from = async (address, who) =>
    (await login(app.port, { headers: { 'x-forwarded-for': address }, ...who })).status;
  for (let i = 0; i < 10; i++) await from('192.0.2.1', { username: 'old' });
  const statuses = [
    from('192.0.2.1', { username: 'old' }),
    from('192.0.2.1'),
    from('192.0.2.2', { username: 'old' }),
  ];
  expect(await Promise.all(statuses)).toEqual([429, 200, 401]);

  for (let i = 0; i < 10; i++) await from('192.0.2.3', { username: `guess${i}` });
  expect(await from('192.0.2.3', { username: 'another' })).toBe(429);
});

it('takes a list of secrets, so that a nonce outlasts a rotation', async (context) => {
  const env = await redisSettings(context);
  const [old, fresh] = ['the old secret of the site', 'the new secret of the site'];
  const ports = [];
  for (const DIGEST_SECRET of [old, `${old},${fresh}`, `${fresh}, ${old}`, fresh])
    ports.push((await startApp(ON_REDIS, { ...env, DIGEST_SECRET })).port);
  for (const port of ports) await waitForPort(port);
  const headers = { 'x-forwarded-for': '192.0.2.1' };
  const across = async (from, to) =>
    (await send(ports[to], { headers, authorization: sign((await send(ports[from])).challenge) })).status;
  expect([await across(0, 1), await across(1, 2), await across(2, 3), await across(0, 3)]).toEqual([
    200, 200, 200, 401,
  ]);
});

it.for(['a database number', 'a Cluster'])(
  'needs no more rights than the guide names for %s',
  async (kind, context) => {
    const isCluster = kind === 'a Cluster';
    const redis = await emptyRedis(
      context,
      isCluster
        ? [
            '--cluster-enabled',
            'yes',
            '--cluster-port',
            await reservePort(),
            '--cluster-announce-ip',
            '127.0.0.1',
          ]
        : [],
    );
    if (isCluster) {
      await redis.command('CLUSTER', 'ADDSLOTSRANGE', 0, 16383);
      await expect.poll(() => redis.command('CLUSTER', 'INFO'), { timeout: 30_000 }).toMatch('state:ok');
    }
    const env = await redisSettings(context, redis);
    const rights = read(PAGE).match(isCluster ? /\+cluster\|\w+/g : /\+select/g);
    await redis.command('ACL', 'SETUSER', 'digest', ...rights);
    const cluster =
      "createCluster({ rootNodes: [{ url }], defaults: { username: 'digest', password: 'PASSWORD' } })";
    const code = isCluster
      ? ON_REDIS.replace(/createClient\(.*?\)/, cluster).replace('createClient', 'createCluster')
      : ON_REDIS;
    const { port } = await startApp(code, { ...env, REDIS_URL: env.REDIS_URL + (isCluster ? '' : '/3') });
    await waitForPort(port);
    const headers = { 'x-forwarded-for': '192.0.2.1' };
    expect([
      (await login(port, { headers, password: 'x' })).status,
      (await login(port, { headers })).status,
    ]).toEqual([401, 200]);
  },
);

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

it('logs the cause of a 500', async () => {
  const app = await startApp(APP);
  await waitForPort(app.port);
  expect((await login(app.port)).status).toBe(500);
  await expect.poll(app.logged).toContain("needs the client's IP address");
});

it.for([undefined, ''])('does not start on Redis with the secret %j', async (DIGEST_SECRET, context) => {
  const app = await startApp(ON_REDIS, { ...(await redisSettings(context)), DIGEST_SECRET });
  expect([await app.ended, app.logged()]).toEqual([[1, null], expect.stringContaining('secret must be')]);
});
