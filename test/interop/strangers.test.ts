// The stranger's walk, through every recipe and example that has an open path. Next.js has its own in test/next.
import { readFileSync, readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { startExample } from '../helpers/examples.js';
import { ROOT, entry, tempDir } from '../helpers/files.js';
import { APP, startApp } from '../helpers/production.js';
import { mustRun, need } from '../helpers/programs.js';
import { FORWARD_AUTH, behindProductionNginx, withPorts } from '../helpers/proxies.js';
import { listen } from '../helpers/site.js';
import { USER_PAGES, read, serveSnippet, snippet, snippetsOf } from '../helpers/snippets.js';
import { fillRoot } from '../helpers/spellings.js';
import { countRuns, walk } from '../helpers/stranger.js';
import { takeUpgrades } from '../helpers/upgrades.js';

const UPGRADES = join(ROOT, 'test/helpers/upgrades.ts');
const upgradesOf = (note) =>
  `import { takeUpgrades } from '${UPGRADES}'; takeUpgrades(server, () => (${note}, 'guarded'));`;

/** Behind a proxy, so that a forged address would get somewhere. */
const openToOffice = (code) =>
  code.replace("realm: 'private area',", "$& allowFrom: '10.0.0.0/8', satisfy: 'any',");

async function walkSnippet(code, site, files = {}) {
  const { edit, ran } = countRuns();
  const { port, cwd } = await serveSnippet(code.replace(...edit));
  fillRoot(join(cwd, 'public'), files);
  return walk(port, { ran, ...site });
}

async function walkExample(name, site) {
  const { edit, ran } = countRuns();
  return walk(await startExample(name, { edit, check: false }), { ran, ...site });
}

/** A snippet that only exports `auth`, before an app that has a guarded answer for every other path. */
function walkTable(code) {
  const dir = fillRoot(tempDir(), {
    users: ['private area', 'dav'].map((name) => `${entry('mara', 'secret', name)}\n`).join(''),
  });
  const table = code.replace('.digest_pw', join(dir, 'users'));
  const app = `import express from 'express';
    express().use(auth).all(['/health', '/dav/public{/*rest}'], (req, res) => res.end())
      .use((req, res) => res.send(\`Hello, \${req.url}\`)).listen(3000);`;
  const guarded = ['/admin', '/dav/f', '/home/mara/f', '/status'];
  return walkSnippet(table + app, { open: ['/health'], folders: ['/dav/public'], guarded });
}

/** `start` serves the folder that it is given, and gives the port. */
async function walkShare(start) {
  const files = { 'public/x/y': 'open', 'team/f': 'guarded', 'home/mara/f': 'guarded' };
  const root = fillRoot(tempDir(), files);
  const leaks = await walk(await start(root), { folders: ['/public'], guarded: ['/team/f', '/home/mara/f'] });
  const left = readdirSync(root, { recursive: true, withFileTypes: true }).filter((one) => one.isFile());
  const texts = left.map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'utf8'));
  expect(texts.sort()).toEqual(Object.values(files).sort());
  return leaks;
}

async function walkProxy(context, start, config) {
  const greet = vi.fn((req) => `Hello, ${req.headers['x-user']}`);
  const app = createServer((req, res) => res.end(/^\/health\/?(\?|$)/.test(req.url) ? 'ok' : greet(req)));
  const ports = {
    ':3000': (await serveSnippet(openToOffice(SERVICE))).port,
    ':4000': await listen(takeUpgrades(app, greet)),
  };
  const port = await start(context, withPorts(config, ports));
  const ran = () => greet.mock.calls.length;
  return walk(port, { open: ['/health'], guarded: ['/private/a'], sockets: ['/private/ws'], ran });
}

/** By page, and some text that only one of its snippets has. Each gives the leaks. */
const RECIPES = {
  'docs/express.md only:': (code) =>
    walkSnippet(
      code,
      { open: ['/pub/a'], guarded: ['/me', '/private/a'], restIsOpen: true },
      { 'pub/a': 'open', 'private/a': 'guarded' },
    ),
  'docs/locations.md WebSocketServer': (code) =>
    walkSnippet(
      code,
      { open: ['/'], guarded: ['/admin/a', '/x'], sockets: ['/admin/live'] },
      { 'index.html': 'open', 'admin/a': 'guarded', x: 'guarded' },
    ),
  'docs/express.md /health': (code) => walkSnippet(code, { open: ['/health'], guarded: ['/me', '/admin'] }),
  'docs/locations.md /dav/public': walkTable,
  'docs/webdav.md nephele': (code) =>
    walkShare((root) => serveSnippet(code.replace("'share'", `'${root}'`)).then(({ port }) => port)),
  async 'docs/deployment.md DIGEST_SECRET'(_, context) {
    const { note, edit, ran } = countRuns();
    const app = await startApp(openToOffice(APP).replace(...edit) + upgradesOf(note));
    const { port, ca } = await behindProductionNginx(context, app.port);
    return walk(port, { open: ['/health'], guarded: ['/'], sockets: ['/ws'], ran, ca });
  },
};
const snippetFor = (key) => snippet(...key.split(' '));
const SERVICE = snippet('docs/hosts.md', 'forwardAuth(auth');

const EXAMPLES = {
  express: () => walkExample('express', { open: ['/'], guarded: ['/private/hello'] }),
  connect: () => walkExample('connect', { open: ['/health'], guarded: ['/private/a'] }),
  websocket: () => walkExample('websocket', { open: ['/health'], guarded: ['/'], sockets: ['/ws'] }),
  logout: () => walkExample('logout', { open: ['/'], guarded: ['/private/hello'] }),
  'per-route': () =>
    walkExample('per-route', { open: ['/'], guarded: ['/reports', '/settings'], restIsOpen: true }),
  async 'api/app'() {
    const port = await startExample('api/server', { check: false });
    return walk(port, { guarded: ['/me'], shut: ['/notes', '/admin/notes', '/login/x', '/login/../me'] });
  },
  'team-share': () => walkShare((root) => startExample('team-share', { args: [root], check: false })),
  async git(context) {
    const root = tempDir();
    await mustRun(need(context, 'git'), ['init', '--bare', join(root, 'private/a.git')]);
    const file = '/private/a.git/objects/info/http-alternates';
    fillRoot(root, { [file]: 'guarded' });
    const port = await startExample('git', { args: [root], check: false });
    return walk(port, { folders: ['/public'], guarded: [file] });
  },
};

describe('a stranger gets nothing', { timeout: 180_000 }, () => {
  it.for(Object.keys(RECIPES))('from the snippet in %s', async (key, context) => {
    expect(await RECIPES[key](snippetFor(key), context)).toEqual([]);
  });

  it.for(Object.keys(EXAMPLES))('from the example %s', async (name, context) => {
    expect(await EXAMPLES[name](context)).toEqual([]);
  });

  it.for(Object.keys(FORWARD_AUTH))('through %s', async (name, context) => {
    expect(await walkProxy(context, ...FORWARD_AUTH[name])).toEqual([]);
  });
});

it('leaves out no snippet or example that opens a path', () => {
  const opens = (code) => /'anyone'|\b(only|except|skip|satisfy):/.test(code);
  const walked = [...Object.keys(RECIPES).map(snippetFor), SERVICE, snippet('docs/hosts.md', "from 'next'")];
  expect(
    USER_PAGES.flatMap((page) => snippetsOf(page))
      .filter(opens)
      .sort(),
  ).toEqual(walked.sort());
  const examples = readdirSync(join(ROOT, 'examples'), { recursive: true }).filter(
    (name) => name.endsWith('.ts') && opens(read(`examples/${name}`)),
  );
  expect(examples.filter((name) => !(name.replace('.ts', '') in EXAMPLES))).toEqual([]);
});

it('finds the leaks of a site that has some', async () => {
  const code = snippetFor('docs/locations.md WebSocketServer').replace(
    'locations: {',
    "skip: (req) => req.method === 'PUT' || 'x-user' in req.headers, $&",
  );
  expect(await RECIPES['docs/locations.md WebSocketServer'](code)).toEqual(
    expect.arrayContaining([
      'PUT /x: 404',
      'GET /admin/a claiming /: 200, guarded bytes',
      '/admin/live: a guarded handler ran',
    ]),
  );
});
