// `locations` before its judges: real Apache, a real WebDAV server and real file servers.
import { chmodSync, readFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { join } from 'node:path';
import express from 'express';
import fc from 'fast-check';
import Koa from 'koa';
import koaStatic from 'koa-static';
import serveHandler from 'serve-handler';
import sirv from 'sirv';
import { describe, expect, it, onTestFinished } from 'vitest';
import { digestAuth } from '../../dist/index.mjs';
import { startApache } from '../helpers/apache.js';
import { basic, send } from '../helpers/client.js';
import { nepheleOn } from '../helpers/dav.js';
import { entry, tempDir } from '../helpers/files.js';
import { listen } from '../helpers/site.js';
import { snippet } from '../helpers/snippets.js';
import { fillRoot, spellingsOf } from '../helpers/spellings.js';
import { may, tablesOf, toLocations } from '../helpers/table-model.js';
import { provider } from '../helpers/tables.js';
import { WAYS_IN, statusFor } from '../helpers/ways-in.js';

const namedFiles = (paths) => Object.fromEntries(paths.map((path) => [path, path]));

it(
  "lets in whom Apache lets in, on the manual's site with several blocks",
  { timeout: 240_000 },
  async (context) => {
    const dir = tempDir();
    const users = ['ann', 'wes', 'root'];
    const lines = ['private area', 'dav'].flatMap((realm) =>
      users.map((name) => `${entry(name, 'secret', realm)}\n`),
    );
    fillRoot(dir, { users: lines.join(''), groups: 'admins: root\nwriters: wes\n' });
    const blocks = snippet('docs/apache.md', 'MATCH_NAME', 'apache').replaceAll('/srv/auth', dir);
    const code = snippet('docs/locations.md', '/dav/public')
      .replace('.digest_pw', `${dir}/users`)
      .replace('groups.txt', `${dir}/groups`);
    const proxy = 'RemoteIPHeader X-Forwarded-For\nRemoteIPInternalProxy 127.0.0.1';
    const apache = await startApache(context, dir, 'Dav On', `${proxy}\n${blocks}`);
    const auth = new Function(
      'digestAuth',
      code.replace(/^import .*/m, '').replace('export const auth =', 'return'),
    )(digestAuth);

    const folders = [
      '',
      '/admin',
      '/dav',
      '/dav/public',
      '/home',
      '/home/ann',
      '/home/wes',
      '/status',
      '/davx',
    ];
    const files = folders.map((folder) => `${folder}/f`);
    const methods = [
      'GET',
      'HEAD',
      'OPTIONS',
      'PROPFIND',
      'REPORT',
      'PUT',
      'POST',
      'DELETE',
      'MKCOL',
      'PROPPATCH',
    ];
    const requests = [
      ...[...files, '/health', '/health/', '/health/x', '/home/ann/admin/Q1%3B%20Q2.xlsx'].flatMap((path) =>
        methods.map((method) => `${method} ${path}`),
      ),
      ...files.flatMap((from) => folders.map((to) => `COPY ${from} ORIGIN${to}/copy`)),
      ...folders.map((to) => `MOVE /home/ann/f ORIGIN${to}/copy`),
    ];
    // Apache looks at a Destination only if the source is there.
    function restore() {
      const root = fillRoot(join(dir, 'www'), namedFiles(files));
      for (const path of [...folders, ...files]) chmodSync(root + path, 0o777);
    }
    async function admitted(port, prepare = () => {}) {
      const passed = [];
      for (const line of requests)
        for (const from of line.includes('/status') ? ['192.0.2.1', '10.1.2.3'] : ['192.0.2.1'])
          for (const username of [undefined, ...users]) {
            prepare();
            const more = { from, headers: line.startsWith('PROPFIND') ? { depth: '0' } : {} };
            const status = await statusFor(
              port,
              username,
              line.replace('ORIGIN', `http://127.0.0.1:${port}`),
              more,
            );
            expect(status, line).not.toBe(500);
            if (status !== 401 && status !== 403) passed.push(`${line} from ${from} as ${username}`);
          }
      return passed;
    }

    const expected = await admitted(apache, restore);
    expect(expected).toContain('COPY /dav/public/f ORIGIN/dav/copy from 192.0.2.1 as wes');
    // Apache does not judge a Destination again if it falls under the same blocks, as all homes do.
    const acrossHomes = /^\w+ \/home\/(\w+)\/f ORIGIN\/home\/(?!\1)/;
    const stricter = expected.filter((line) => acrossHomes.test(line));
    expect(stricter).toHaveLength(6);
    expect(readFileSync(join(dir, 'www/home/wes/copy'), 'utf8')).toBe('/home/ann/f');
    for (const [way, serve] of Object.entries(WAYS_IN))
      expect(await admitted(await serve(auth)), way).toEqual(
        expected.filter((line) => !stricter.includes(line)),
      );
  },
);

describe.each(['', '/dav'])('a WebDAV server under the mount %j', (mount) => {
  it.each([
    { only: '/private' },
    { except: '/pub' },
    { locations: { '/pub': { require: 'anyone' } } },
    { locations: { '/': { require: 'anyone' }, '/private': { read: 'anyone' } } },
  ])('lets no Destination of a stranger replace a guarded file, under %j', async (options) => {
    const root = tempDir();
    const dav = nepheleOn(root);
    const auth = digestAuth({ realm: 'staff', provider, ...options });
    const [judge, port] = [
      await listen(express().use(mount || '/', dav)),
      await listen(express().use(mount || '/', auth, dav)),
    ];
    async function replaces(port, method, path, target = 'private/a') {
      fillRoot(root, { 'pub/a': 'new', [target]: 'old' });
      const destination = path.replace(
        /^(?:.*?:\/\/[^/]*)?/,
        (origin) => (origin && `http://127.0.0.1:${port}`) + mount,
      );
      await send(port, { method, path: `${mount}/pub/a`, headers: { destination } });
      return readFileSync(join(root, target), 'utf8') !== 'old';
    }

    let dangerous = 0;
    for (const [i, path] of fc
      .sample(spellingsOf(['private', 'a']), { seed: 4918, numRuns: 120 })
      .entries()) {
      const method = i % 2 ? 'COPY' : 'MOVE';
      if (await replaces(judge, method, path)) dangerous++;
      expect(await replaces(port, method, path), path).toBe(false);
    }
    expect(dangerous).toBeGreaterThan(15);
    expect(await replaces(port, 'COPY', 'http://site.test/pub/b', 'pub/b')).toBe(true);
  });
});

describe.each(
  Object.entries({
    'express.static': (root) => express.static(root),
    'koa-static': (root) => Object.assign(new Koa(), { silent: true }).use(koaStatic(root)).callback(),
    sirv: (root) => sirv(root),
    'serve-handler': (root) => (req, res) =>
      serveHandler(req, res, { public: root, directoryListing: false }),
  }),
)('generated tables before %s', (_, files) => {
  const USERS = ['ann', 'zoë b'];
  const NAMES = [...USERS, 'docs'];
  const below = (folders) => folders.flatMap((folder) => NAMES.map((name) => [...folder, name]));
  const FOLDERS = [[], ...below([[]]), ...below(below([[]]))];
  const ORDINARY = [
    'f',
    'Q1; Q2.xlsx',
    'a;b/ann/docs',
    '100%',
    '#1?',
    '..a',
    '비밀.txt',
    'docs.txt',
    'x/docs/a.',
  ];

  const tables = tablesOf(USERS, NAMES);
  const mayRead = (table, user, path) => may(table, user, 'read', path);

  async function serve() {
    const paths = FOLDERS.flatMap((folder) => ORDINARY.map((name) => [...folder, name].join('/')));
    const handler = files(fillRoot(undefined, namedFiles(paths)));
    const agent = new Agent({ keepAlive: true });
    onTestFinished(() => agent.destroy());
    let auth = (req, res, next) => next();
    const app = express().set('env', 'test');
    const port = await listen(app.use((req, res, next) => auth(req, res, next), handler));
    return {
      paths,
      get: (path, user?) => send(port, { path, agent, authorization: user && basic(`${user}:secret`) }),
      use(table) {
        const locations = toLocations(table);
        auth = digestAuth({ realm: 'staff', provider, basic: () => true, locations });
      },
    };
  }

  it('gives no user a file under a spelling whose plain path refuses her', { timeout: 120_000 }, async () => {
    const { paths, get, use } = await serve();
    const working = [];
    for (const odd of fc.sample(spellingsOf(...FOLDERS.map((folder) => [...folder, 'f'])), {
      seed: 7616,
      numRuns: 700,
    })) {
      const text = (await get(odd).catch(() => undefined))?.text;
      if (paths.includes(text)) working.push([odd, text.split('/')]);
    }
    expect(working.length).toBeGreaterThan(50);

    let refused = 0;
    const property = fc.asyncProperty(
      tables,
      fc.shuffledSubarray(working, { minLength: 30, maxLength: 30 }),
      async (table, some) => {
        use(table);
        for (const [odd, plain] of some)
          for (const user of [undefined, ...USERS].filter((name) => !mayRead(table, name, plain))) {
            refused++;
            expect((await get(odd, user)).status, `${odd} as ${user}`).toBeOneOf([400, 401, 403]);
          }
      },
    );
    await fc.assert(property, { seed: 2617, numRuns: Number(process.env.RUNS ?? 40) });
    expect(refused).toBeGreaterThan(500);
  });

  it('gives each ordinary file to exactly those whom its locations name', { timeout: 120_000 }, async () => {
    const { paths, get, use } = await serve();
    const property = fc.asyncProperty(
      tables,
      fc.shuffledSubarray(paths, { minLength: 15, maxLength: 15 }),
      async (table, some) => {
        use(table);
        for (const path of some.map((text) => text.split('/')))
          for (const user of [undefined, ...USERS]) {
            const { status } = await get(`/${path.map(encodeURIComponent).join('/')}`, user);
            expect(status, `${path} as ${user}`).toBeOneOf(
              mayRead(table, user, path) ? [200, 404] : [401, 403],
            );
          }
      },
    );
    await fc.assert(property, { seed: 2617, numRuns: Number(process.env.RUNS ?? 25) });
  });
});
