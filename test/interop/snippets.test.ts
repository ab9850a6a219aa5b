// Every snippet of the docs runs. Those of docs/hosts.md, the production app, its log and Apache's site have test files of their own.
import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { login, send } from '../helpers/client.js';
import { digestAuth } from '../../dist/index.mjs';
import { cli } from '../helpers/cli.js';
import { ROOT, entry, fixture, ha1Of } from '../helpers/files.js';
import { emptyRedis } from '../helpers/fleet.js';
import { mustRun, need } from '../helpers/programs.js';
import { follow, startSentinel } from '../helpers/redis.js';
import { SECRET, listen } from '../helpers/site.js';
import { projectWith, serveSnippet, snippet, snippetsOf } from '../helpers/snippets.js';
import { fillRoot } from '../helpers/spellings.js';
import { statusFor } from '../helpers/ways-in.js';
import { CLIENTS } from './clients/index.js';

const PAGES = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)];
const ALL = PAGES.filter((page) => page.endsWith('.md') && page !== 'docs/hosts.md').flatMap((page) =>
  snippetsOf(page).filter((code) => !/function connect|morgan|\/srv\/auth/.test(code)),
);

const guarding = (auth) => `
  const { default: web } = await import('express');
  const lib = await import('express-digest-auth');
  const site = web().use(${auth}, (req, res) => res.send('Hello'));`;
const behind = (auth) => `${guarding(auth)} site.listen(3000);`;
const onStore = (store) =>
  behind(
    `lib.digestAuth({ realm: 'private area', provider: '.digest_pw', secret: '${SECRET}', store: ${store} })`,
  );
const runAlone = async (code) => {
  const cwd = projectWith(code);
  return { cwd, output: await mustRun(process.execPath, ['--import', 'tsx', 'app.mts'], { cwd }) };
};

async function expectGuards(code, request = { path: '/private/hello' }, passed = 200) {
  const { port } = await serveSnippet(code);
  expect((await login(port, { ...request, password: 'wrong' })).status).toBe(401);
  await expect.poll(async () => (await login(port, request)).status, { timeout: 5000 }).toBe(passed);
  return port;
}

/** Each row is a request, and its status for a stranger, kim and mara. */
async function expectTable(port, rows) {
  for (const [line, ...expected] of rows) {
    const statuses = [
      statusFor(port, undefined, line),
      statusFor(port, 'kim', line, { password: 'hunter2' }),
      statusFor(port, 'mara', line),
    ];
    expect(await Promise.all(statuses), line).toEqual(expected);
  }
}

/** By some text that only one snippet has. */
const RUNS = {
  "app.get('/private/hello'": (code) => expectGuards(code),
  'createServer(express())': (code) => expectGuards(code, undefined, 404),
  '/web/auth': (code) =>
    expectGuards(
      `${code.replace('/web/auth/users.db', fixture('users.db')).replace('/web/auth/groups', 'groups.txt').replace('/web/auth/', '').replace('/web/htdocs', fillRoot())} app.listen(3000);`,
      { path: '/private/a' },
    ),
  async '/private/logos'(code) {
    const port = await expectGuards(`${code} app.listen(3000);`, undefined, 404);
    expect((await send(port, { path: '/private/logos/a.png' })).status).toBe(404);
  },
  async RateLimiterMemory(code) {
    const port = await expectGuards(code + behind('auth'));
    for (let i = 0; i < 4; i++) await login(port, { password: 'wrong' });
    expect((await login(port)).status).toBe(429);
  },
  'requestUri:': (code) => expectGuards(code + behind('auth'), { path: '/a', uri: '/app/a' }),
  async '/wiki'(code) {
    const { port } = await serveSnippet(code + behind('auth'));
    await expectTable(port, [
      ['GET /a', 200, 200, 200],
      ['PUT /a', 403, 403, 403],
      ['GET /wiki', 401, 200, 200],
      ['PUT /wiki', 401, 403, 200],
      ['PUT /home/kim/a', 401, 200, 403],
    ]);
  },
  async "groupFile: 'groups.txt'"(code) {
    const { port } = await serveSnippet(code + behind('auth'));
    await expectTable(port, [
      ['GET /health', 200, 200, 200],
      ['GET /admin', 401, 403, 200],
      ['GET /dav/a', 401, 200, 200],
      ['PUT /dav/public/a', 401, 403, 200],
      ['PROPFIND /home', 401, 403, 200],
      ['PUT /home/kim/a', 401, 200, 403],
      ['GET /status', 401, 200, 200],
    ]);
  },
  async "except: '/health'"(code) {
    const port = await expectGuards(code.replace("'api'", "'private area'") + behind('auth'));
    expect([(await send(port, { path: '/health' })).text, (await send(port)).text]).toEqual([
      'Hello',
      '{"error":"Authentication is required."}',
    ]);
  },
  findRow: (code) =>
    expectGuards(
      `${code} globalThis.findRow = async () => ({ id: 1, ha1: '${ha1Of('mara')}' }); ${behind("lib.digestAuth({ realm: 'staff', provider })")}`,
    ),
  async sentinelStore(code, context) {
    const primary = await emptyRedis(context);
    await follow(await emptyRedis(context), primary);
    const sentinel = await startSentinel(need(context, 'redis-server'), primary);
    onTestFinished(sentinel.stop);
    await expectGuards(code + onStore(`sentinelStore('127.0.0.1', ${sentinel.port}).store`));
  },
  async getAsMara(code) {
    const app = guarding("lib.digestAuth({ realm: 'private area', provider: '.digest_pw' })");
    expect((await runAlone(`${code} ${app} console.log((await getAsMara(site, '/a')).text);`)).output).toBe(
      'Hello\n',
    );
  },
  async 'await setPassword'(code) {
    const { cwd, output } = await runAlone(code);
    const lines = [entry('mara', 'secret', 'private area'), entry('lee', 'a long password', 'private area')];
    expect([output, readFileSync(join(cwd, '.digest_pw'), 'utf8')]).toEqual([
      'true\n',
      `${lines.join('\n')}\n`,
    ]);
  },
};

it.for(Object.keys(RUNS))('runs the snippet with %s', (marker, context) =>
  RUNS[marker](
    ALL.find((code) => code.includes(marker)),
    context,
  ),
);

it('leaves out no snippet but one that only declares a type', () => {
  const others = ALL.filter((code) => !Object.keys(RUNS).some((marker) => code.includes(marker)));
  expect(others).toEqual([expect.stringContaining('declare module')]);
  expect(ALL).toHaveLength(Object.keys(RUNS).length + 1);
});

it("runs the README's CommonJS module", async () => {
  const cwd = projectWith('');
  writeFileSync(join(cwd, 'auth.cjs'), snippet('README.md', 'require(', 'js'));
  await expectGuards(behind(`(await import('${join(cwd, 'auth.cjs')}')).default`));
});

it('moves a site to SHA-256, and locks nobody out on the way', async (context) => {
  need(context, 'requests');
  const cwd = projectWith('');
  const [set, list] = snippet('docs/users.md', '--missing SHA-256 .digest_pw', 'sh')
    .split('\n')
    .map((line) =>
      line
        .match(/"[^"]*"|\S+/g)
        ?.slice(2)
        .map((word) => word.replaceAll('"', '')),
    );
  const users = { mara: 'secret', kim: 'hunter2' };
  async function expectAllLogIn(algorithm, chosen) {
    const auth = digestAuth({ realm: 'private area', provider: join(cwd, '.digest_pw'), algorithm });
    const port = await listen((req, res) => auth(req, res, () => res.end(req.digestAuth?.algorithm)));
    for (const user of Object.entries(users))
      expect(await CLIENTS.requests.get(`http://127.0.0.1:${port}/`, ...user)).toContain(chosen);
  }

  for (const [name, password] of Object.entries(users)) {
    expect((await cli(list, '', { cwd })).stdout).toContain(name);
    await cli(set.with(-1, name), password, { cwd });
    await expectAllLogIn('MD5', 'MD5');
  }
  expect(await cli(list, '', { cwd })).toEqual({ code: 0, stdout: '', stderr: '' });
  await expectAllLogIn(['MD5', 'SHA-256'], 'SHA-256');
});
