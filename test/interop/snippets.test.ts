// Every snippet of the docs runs. Those of the guides, other hosts, WebDAV and the production app have files of their own.
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { digestAuth } from '../../dist/index.mjs';
import { cli } from '../helpers/cli.js';
import { login } from '../helpers/client.js';
import { entry } from '../helpers/files.js';
import { mustRun, need } from '../helpers/programs.js';
import { listen } from '../helpers/site.js';
import { USER_PAGES, projectWith, read, serveSnippet, snippet, snippetsOf } from '../helpers/snippets.js';
import { socketLogin } from '../helpers/sockets.js';
import { fillRoot } from '../helpers/spellings.js';
import { statusFor } from '../helpers/ways-in.js';
import { CLIENTS } from './clients/index.js';

const ALL = USER_PAGES.filter((page) => !/express|devices|hosts|webdav/.test(page)).flatMap((page) =>
  snippetsOf(page).filter((code) => !/^const store =/m.test(code)),
);

const behind = (auth) => `
  const { default: web } = await import('express');
  const lib = await import('express-digest-auth');
  web().use(${auth}, (req, res) => res.send('Hello')).listen(3000);`;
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
  async RateLimiterMemory(code) {
    const port = await expectGuards(code + behind('auth'));
    for (let i = 0; i < 4; i++) await login(port, { password: 'wrong' });
    expect((await login(port)).status).toBe(429);
  },
  'requestUri:': (code) => expectGuards(code + behind('auth'), { path: '/a', uri: '/app/a' }),
  async '/admin/live'(code) {
    const cwd = projectWith('');
    fillRoot(join(cwd, 'public'), { 'index.html': '', 'admin/a': '', 'share/a': '' });
    await cli(
      /npx express-digest-auth ([^`]+ kim)`/.exec(read('docs/locations.md'))[1].split(' '),
      'hunter2',
      {
        cwd,
      },
    );
    const { port } = await serveSnippet(code, {}, cwd);
    // The app has no route for a PUT, and mara is not in the share's realm.
    await expectTable(port, [
      ['GET /', 200, 200, 200],
      ['PUT /', 403, 403, 403],
      ['GET /admin/a', 401, 403, 200],
      ['GET /share/a', 401, 200, 401],
      ['PUT /share/a', 401, 404, 401],
    ]);
    const kim = { username: 'kim', password: 'hunter2' };
    const sockets = [
      { path: '/admin/live' },
      { path: '/admin/live', ...kim },
      { path: '/elsewhere', ...kim },
    ];
    expect(await Promise.all(sockets.map(async (who) => (await socketLogin(port, who)).status))).toEqual([
      101, 403, 400,
    ]);
  },
  async "groupFile: 'groups.txt'"(code) {
    const cwd = projectWith('');
    appendFileSync(
      join(cwd, '.digest_pw'),
      `${entry('mara', 'secret', 'dav')}\n${entry('kim', 'hunter2', 'dav')}\n`,
    );
    const { port } = await serveSnippet(code + behind('auth'), {}, cwd);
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
  async 'await setPassword'(code) {
    const { cwd, output } = await runAlone(code);
    const lines = [entry('mara', 'secret', 'private area'), entry('lee', 'a long password', 'private area')];
    expect([output, readFileSync(join(cwd, '.digest_pw'), 'utf8')]).toEqual([
      'true\n',
      `${lines.join('\n')}\n`,
    ]);
  },
};

it.for(Object.keys(RUNS))('runs the snippet with %s', (marker) =>
  RUNS[marker](ALL.find((code) => code.includes(marker))),
);

it('leaves out no snippet but one that only declares a type', () => {
  const others = ALL.filter((code) => !Object.keys(RUNS).some((marker) => code.includes(marker)));
  expect(others).toEqual([expect.stringContaining('declare module')]);
  expect(ALL).toHaveLength(Object.keys(RUNS).length + 1);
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
