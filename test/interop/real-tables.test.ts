// The servers and clients whose ways a table has to know. The files and the handlers say what happened.
import { chmodSync, existsSync, readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { createServerAdapter } from '@whatwg-node/server';
import express from 'express';
import { expect, it } from 'vitest';
import { AuthType, createClient } from 'webdav';
import webdavServer from 'webdav-server';
import { digestAuth, forwardAuth } from '../../dist/index.mjs';
import { send } from '../helpers/client.js';
import { cadaver, nepheleOn, startModDav } from '../helpers/dav.js';
import { tempDir } from '../helpers/files.js';
import { mustRun, need } from '../helpers/programs.js';
import { FORWARD_AUTH, startNginx, withPorts } from '../helpers/proxies.js';
import { listen } from '../helpers/site.js';
import { fillRoot } from '../helpers/spellings.js';
import { OPEN, only, own, provider, valid } from '../helpers/tables.js';
import { statusFor } from '../helpers/ways-in.js';

const auth = (options) => digestAuth({ realm: 'staff', provider, ...options });
const HOMES = { '/': { read: 'valid-user' }, '/home/:name': { require: own } };
const serve = (...handlers) => listen(express().use(handlers));
const homes = (root?) => fillRoot(root, { 'home/ann/f': 'from ann', 'home/wes/f': 'from wes' });

it('lets no stranger move the folder above the one in only', async () => {
  const moved = [];
  for (const guards of [[], [auth({ only: '/share/private' })]]) {
    const root = fillRoot(undefined, { 'share/private/a': 'guarded' });
    await statusFor(await serve(...guards, nepheleOn(root)), undefined, 'MOVE /share/ /out/');
    moved.push(existsSync(join(root, 'out/private/a')));
  }
  expect(moved).toEqual([true, false]);
});

it.for(['middleware', ...Object.keys(FORWARD_AUTH)])(
  "lets no Host take a stranger to a guarded path of whatwg-node's adapter, through %s",
  async (way, context) => {
    const app = createServerAdapter((request) => new Response(`at ${new URL(request.url).pathname}`));
    const guard = auth({ locations: { '/': OPEN, '/api': valid() } });
    const [bare, request] = [
      await listen((req, res) => app(req, res)),
      { path: '/pub', headers: { host: 'x/api?' } },
    ];
    expect((await send(bare, request)).text).toBe('at /api');

    const [start, config] = FORWARD_AUTH[way] ?? [];
    const port = start
      ? await start(context, withPorts(config, { ':3000': await listen(forwardAuth(guard)), ':4000': bare }))
      : await serve(guard, (req, res) => app(req, res));
    for (const host of ['x/api?', 'x\\api?', 'x?/api'])
      expect((await send(port, { path: '/pub', headers: { host } })).status, host).toBeOneOf([400, 401]);
    expect((await send(port, { path: '/pub' })).text).toBe('at /pub');
  },
);

it("lets no New-uri stand in for a Destination at Apache's mod_dav", async (context) => {
  const { root, bare, guarded } = await startModDav(context, auth({ locations: HOMES }));
  homes(root);
  for (const path of readdirSync(root, { recursive: true })) chmodSync(join(root, path), 0o777);
  const written = [];
  for (const port of [guarded, bare]) {
    const headers = { 'new-uri': '/home/wes/g' };
    await statusFor(port, 'ann', 'COPY /home/ann/f', { headers });
    written.push(existsSync(join(root, 'home/wes/g')));
  }
  expect(written).toEqual([false, true]);
});

it('lets no "://" in a Destination cut its start off at webdav-server', async () => {
  const { WebDAVServer, PhysicalFileSystem, extensions } = webdavServer.v2;
  const texts = [];
  for (const guards of [[], [auth({ locations: HOMES })]]) {
    const root = homes();
    const dav = extensions.express('/', new WebDAVServer({ rootFileSystem: new PhysicalFileSystem(root) }));
    const port = await serve(...guards, (req, res, next) => (delete req.headers.authorization, next()), dav);
    await statusFor(port, 'ann', 'COPY /home/ann/f /home/ann/a://h/home/wes/f', {
      headers: { overwrite: 'T' },
    });
    texts.push(readFileSync(join(root, 'home/wes/f'), 'utf8'));
  }
  expect(texts).toEqual(['from ann', 'from wes']);
});

it('lets cadaver and npm webdav into folders with punctuation and accents in their names', async (context) => {
  const names = ['R&D', 'C++', 'a,b', 'büro', "a@b's (1)"];
  const root = fillRoot(undefined, Object.fromEntries(names.map((name) => [`${name}/f`, name])));
  const locations = {
    '/': only('root'),
    ...Object.fromEntries(names.map((name) => [`/${name}`, only('ann')])),
  };
  const origin = `http://127.0.0.1:${await serve(auth({ locations }), nepheleOn(root))}`;
  const client = createClient(origin, { authType: AuthType.Digest, username: 'ann', password: 'secret' });
  for (const name of names) {
    await client.moveFile(`/${name}/f`, `/${name}/g`);
    await cadaver(context, `${origin}/${encodeURIComponent(name)}/`, 'ann:secret', ['copy g "a, b.txt"']);
    expect(readdirSync(join(root, name)).sort(), name).toEqual(['a, b.txt', 'g']);
  }
});

it('lets lftp rename a file, though it puts its password into the Destination', async (context) => {
  const [root, seen] = [homes(), []];
  const note = (req, res, next) => (seen.push(req.headers.destination), next());
  const port = await serve(note, auth({ locations: HOMES }), nepheleOn(root));
  const args = ['-c', `open http://ann:secret@127.0.0.1:${port}/home/ann/; mv f g`];
  await mustRun(need(context, 'lftp'), args, { env: { HOME: tempDir() } });
  expect(seen.join()).toContain('ann:secret@');
  expect(readdirSync(join(root, 'home/ann'))).toEqual(['g']);
});

it('lets a user rename a file behind an nginx that strips a prefix from the Destination too', async (context) => {
  const root = homes();
  const app = await serve(
    auth({ locations: HOMES, requestUri: (req) => `/app${req.originalUrl}` }),
    nepheleOn(root),
  );
  const port = await startNginx(
    context,
    `location /app/ {
      proxy_pass http://127.0.0.1:${app}/;
      proxy_set_header Destination $stripped;
    }`,
    'map $http_destination $stripped { ~^(https?://[^/]+)?/app(?<rest>/.*) $rest; }',
  );
  const move = (to) => statusFor(port, 'ann', `MOVE /app/home/ann/f http://127.0.0.1:${port}/app${to}`);
  expect([await move('/home/wes/g'), await move('/home/ann/g')]).toEqual([403, 201]);
  expect(readdirSync(join(root, 'home/ann'))).toEqual(['g']);
});
