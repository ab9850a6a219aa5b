// The forward-auth recipes of docs/hosts.md, behind the real proxies.
import { rmSync } from 'node:fs';
import { Agent, createServer } from 'node:http';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { WebSocketServer } from 'ws';
import { login, send, sign } from '../helpers/client.js';
import { ffmpeg } from '../helpers/ffmpeg.js';
import { reservePort, mustRun, need } from '../helpers/programs.js';
import {
  FORWARD_AUTH as PROXIES,
  startCache,
  startNginx,
  startTraefik,
  withPorts,
} from '../helpers/proxies.js';
import { fileAt, needHistory } from '../helpers/release.js';
import { listen } from '../helpers/site.js';
import { read, serveSnippet, snippet } from '../helpers/snippets.js';
import { ODD_SPELLINGS, fillRoot } from '../helpers/spellings.js';
import { openSocket, socketLogin } from '../helpers/sockets.js';

const PAGE = 'docs/hosts.md';
const RARE = 'docs/rare-cases.md';
const path = '/private/hello?ids=1,2&q=a%20b';
const serviceWith = (options = '') =>
  snippet(PAGE, 'forwardAuth(auth').replace(/locations: .*/, `$& ${options}`);
/** The recipe guards everything, so there a spelling that slipped past the matcher would not show. */
const ONE_AREA = serviceWith().replace(/locations: .*/, "only: '/private',");

/** `seen` has the headers of each request that reached the app. */
async function behind(context, [start, config], code = serviceWith()) {
  const service = await serveSnippet(code);
  const [seen, bodies] = [[], []];
  const server = createServer(async (req, res) => {
    seen.push(req.headers);
    res.setHeader('Cache-Control', 'public, max-age=60').setHeader('X-Url', req.url);
    bodies.push(Buffer.concat(await req.toArray()));
    res.end(`Hello, ${req.headers['x-user'] ?? ''}${bodies.at(-1)}`);
  });
  server.on('upgrade', (req) => req.headers.upgrade === 'websocket' || seen.push(req.headers));
  new WebSocketServer({ server }).on('connection', (ws, req) => ws.send(`Hello, ${req.headers['x-user']}`));
  const ports = { ':3000': service.port, ':4000': await listen(server) };
  const port = await start(context, withPorts(config, ports));
  return { port, seen, bodies, cwd: service.cwd };
}

describe.each(Object.keys(PROXIES))('%s', (name) => {
  it('passes a POST once, and nothing for a wrong password, another target or an error', async (context) => {
    const { port, seen, cwd } = await behind(context, PROXIES[name]);
    const curl = ['-s', '--digest', '-u', 'mara:secret', '-d', '!', `http://127.0.0.1:${port}${path}`];
    expect(await mustRun(need(context, 'curl'), curl)).toBe('Hello, mara!');
    const post = { path, method: 'POST', body: '!' };
    const { text, authorization } = await login(port, post);
    expect(text).toBe('Hello, mara!');
    expect(await send(port, { ...post, authorization })).toMatchObject({
      status: 401,
      challenge: expect.stringContaining('stale=true'),
    });
    expect((await login(port, { path, password: 'wrong' })).status).toBe(401);
    expect((await login(port, { path, uri: '/private/other' })).status).toBe(403);
    rmSync(join(cwd, '.digest_pw'));
    await expect
      .poll(async () => (await login(port, { path, password: 'wrong' })).status, { timeout: 5000 })
      .toBe(500);
    expect([(await login(port, { path })).status, seen.length]).toEqual([500, 2]);
  });

  it('lets no client choose its method, target, address, scheme or name', async (context) => {
    const options =
      "allowFrom: '192.0.2.1', satisfy: 'any', basic: true, skip: (req) => req.method === 'OPTIONS'";
    const { port, seen } = await behind(context, PROXIES[name], serviceWith(options));
    const forged = {
      'x-forwarded-method': 'OPTIONS',
      'x-forwarded-uri': '/health',
      'x-forwarded-for': '192.0.2.1',
      'x-forwarded-proto': 'https',
      'x-forwarded-host': 'other.test',
      'x-original-method': 'OPTIONS',
      'x-original-uri': '/health',
      'x-real-ip': '192.0.2.1',
      'x-user': 'root',
    };
    // A header that Connection names is dropped by a proxy, perhaps after it has set its own.
    for (const headers of [forged, { ...forged, connection: Object.keys(forged).join() }]) {
      for (const authorization of [undefined, `Basic ${btoa('mara:secret')}`])
        expect((await send(port, { path, headers, authorization })).status).toBe(401);
      expect((await login(port, { path, headers, uri: `http://other.test${path}` })).status).toBe(403);
    }
    expect(seen).toEqual([]);
    expect((await login(port, { path, headers: forged })).text).toBe('Hello, mara');
    expect((await send(port, { path: '/health', headers: forged })).text).toBe('Hello, ');
  });

  it('guards every spelling, and leaves nothing in a cache in front', async (context) => {
    const { port, seen } = await behind(context, PROXIES[name], ONE_AREA);
    for (const odd of ODD_SPELLINGS)
      expect((await send(port, { path: odd })).status, odd).toBeOneOf([400, 401]);
    expect(seen).toEqual([]);
    const cache = await startCache(context, port);
    expect((await login(cache, { path })).text).toBe('Hello, mara');
    expect((await send(cache, { path })).status).toBe(401);
  });

  it('passes a WebSocket after a login, and keeps the port in Host', async (context) => {
    const { port, seen } = await behind(context, PROXIES[name]);
    expect((await openSocket(port, { path })).status).toBe(401);
    expect((await socketLogin(port, { path })).text).toBe('Hello, mara');
    await login(port, { path });
    expect(seen).toMatchObject([{ host: `127.0.0.1:${port}` }]);
  });

  it('lets no other protocol upgrade', async (context) => {
    const { port, seen } = await behind(context, PROXIES[name]);
    for (const upgrade of ['h2c', 'websocket, h2c', ['h2c', 'websocket']]) {
      const headers = { upgrade, connection: 'Upgrade, HTTP2-Settings', 'http2-settings': 'AAMAAABk' };
      const { status } = await send(port, { path: '/health', headers });
      // A 400 comes from ws, which got an upgrade that is no whole WebSocket request.
      expect(status).toBeOneOf(Array.isArray(upgrade) ? [200, 400] : [200]);
    }
    expect(seen.map(({ upgrade }) => upgrade).join()).not.toContain('h2c');
  });

  it('serves a table with several realms, and judges WebSockets and a Destination', async (context) => {
    const table = `provider: () => ({ password: 'secret' }), locations: {
      '/': { read: 'anyone' }, '/dav': { realm: 'dav', require: 'valid-user' }, '/dav/kim': { require: { users: ['kim'] } } }`;
    const { port } = await behind(context, PROXIES[name], serviceWith().replace(/locations: .*/, table));
    expect((await send(port, { path: '/a' })).status).toBe(200);
    expect((await openSocket(port, { path: '/a' })).status).toBe(403);
    for (const path of ['/dav/f', '//dav/f'])
      expect((await send(port, { path })).challenge, path).toContain('realm="dav"');
    const move = (destination) => login(port, { method: 'MOVE', path: '/dav/f', headers: { destination } });
    expect([(await move('/dav/g')).status, (await move('/dav/kim/g')).status]).toEqual([200, 403]);
  });

  it('can keep Authorization from the app', async (context) => {
    const [start, config] = PROXIES[name];
    const edit = {
      nginx: ['proxy_set_header X-User', /proxy_set_header Authorization[^`]+/, 'LINE $&'],
      Caddy: ['reverse_proxy', /request_header -Authorization/, 'LINE\n$&'],
      Traefik: ['customResponseHeaders', /customRequestHeaders: \{ Authorization[^`]+/, 'LINE, $&'],
    }[name];
    const cleared = config.replace(edit[0], edit[2].replace('LINE', edit[1].exec(read(RARE))[0]));
    const { port, seen } = await behind(context, [start, cleared]);
    expect((await login(port, { path })).text).toBe('Hello, mara');
    expect(seen[0]).not.toHaveProperty('authorization');
  });

  it('gives the app the name, whatever Connection lists, and keeps a REPORT from the open page', async (context) => {
    const { port } = await behind(context, PROXIES[name]);
    expect((await login(port, { path, headers: { connection: 'X-User' } })).text).toBe('Hello, mara');
    expect((await send(port, { path: '/health', method: 'REPORT' })).status).toBe(403);
  });

  it('finds the client behind a load balancer, and believes nothing else of it', async (context) => {
    const [start, config] = PROXIES[name];
    const said = (pattern) => pattern.exec(read(PAGE))[0].replace('10.0.0.5', '127.0.0.2');
    const flags = [said(/--entryPoints.web.forwardedHeaders[^`]+/)];
    const edited = config
      .replace('uri /\n', `$&${said(/trusted_proxies [^`]+/)}\n`)
      .replace('trustForwardHeader: false', said(/trustForwardHeader: true/));
    // The balancer, at 127.0.0.2, is inside the private network, and so is the client at 127.0.0.3.
    const code = serviceWith(
      "allowFrom: '127.0.0.2/31', satisfy: 'any', skip: (req) => req.method === 'OPTIONS'",
    ).replace('{ onError', `{ ${said(/trustProxy: '10[^']+'/)}, onError`);
    const startOwn = name === 'Traefik' ? (context, yaml) => start(context, yaml, flags) : start;
    const { port } = await behind(context, [startOwn, edited], code);
    const balancer = await startNginx(
      context,
      `location / {
        proxy_pass http://127.0.0.1:${port};
        proxy_bind 127.0.0.2;
        proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
      }`,
    );
    const from = async (localAddress, headers?, to = balancer) =>
      (await send(to, { path, headers, agent: new Agent({ localAddress }) })).status;
    expect([await from('127.0.0.3'), await from('127.0.0.9')]).toEqual([200, 401]);
    for (const forged of [
      { 'x-forwarded-for': '127.0.0.3' },
      { 'x-forwarded-uri': '/health' },
      { 'x-forwarded-method': 'OPTIONS' },
      { 'x-forwarded-uri': '/health', 'x-forwarded-method': 'OPTIONS', upgrade: 'websocket' },
    ])
      for (const to of [balancer, port])
        expect(await from('127.0.0.9', forged, to), JSON.stringify(forged)).toBe(401);
  });

  it('gives the app no header that it could take for X-User', async (context) => {
    const { port, seen } = await behind(context, PROXIES[name]);
    for (const header of ['X_User', 'x.user']) {
      // nginx drops such headers.
      const { status } = await send(port, { path: '/health', headers: { [header]: 'admin' } });
      expect(status).toBe(name === 'nginx' ? 200 : 403);
    }
    expect(JSON.stringify(seen)).not.toContain('admin');
  });
});

const STRIP = "  middlewares:\n    strip: { stripPrefix: { prefixes: ['/app'] } }\n";
const stripping = (list) => (yaml) =>
  yaml.replaceAll('digest, private]', list.slice(1)).replace('  middlewares:\n', STRIP);
const PUT_BACK = "requestUri: (req) => '/app' + req.url";

it.for([
  ['Caddy', 'after', (config) => config.replace('reverse_proxy', 'uri strip_prefix /app\n$&'), ''],
  ['Caddy', 'before', (config) => `handle_path /app/* {\n${config}}`, PUT_BACK],
  ['Traefik', 'after', stripping('[digest, private, strip]'), ''],
  ['Traefik', 'before', stripping('[strip, digest, private]'), PUT_BACK],
])('guards /app/private when %s strips /app %s it asks', async ([name, , edit, options], context) => {
  const [start, config] = PROXIES[name];
  const code = serviceWith(options).replace(
    /'\/health': .*?}/,
    "'/': { read: 'anyone' }, '/app/private': { require: 'valid-user' }",
  );
  const { port } = await behind(context, [start, edit(config)], code);
  expect((await send(port, { path: '/app/pub' })).status).toBe(200);
  expect((await send(port, { path: `/app${path}` })).status).toBe(401);
  expect(await login(port, { path: `/app${path}` })).toMatchObject({
    text: 'Hello, mara',
    headers: { 'x-url': path },
  });
});

it.for(['/private/a?a=1;c', '/private//a'])(
  'passes %s through Traefik with the documented flags alone',
  async (odd, context) => {
    const flags = [PAGE, RARE]
      .map(read)
      .join()
      .match(/--entryPoints.web.http[^`]+/g);
    const withFlags = (context, config) => startTraefik(context, config, flags);
    const statuses = [];
    for (const start of [startTraefik, withFlags])
      statuses.push(
        (await login((await behind(context, [start, PROXIES.Traefik[1]])).port, { path: odd })).status,
      );
    expect(statuses).toEqual([403, 200]);
  },
);

it('runs a Caddy handle block without a login, unless it is inside route', async (context) => {
  const [start, config] = PROXIES.Caddy;
  const block = 'handle /private/* {\nrespond guarded\n}\n';
  const statuses = [];
  for (const edited of [block + config, config.replace('reverse_proxy', `${block}$&`)])
    statuses.push((await send((await behind(context, [start, edited])).port, { path })).status);
  expect(statuses).toEqual([200, 401]);
});

it("passes a large upload through nginx, and every byte of ffmpeg's", async (context) => {
  const config = PROXIES.nginx[1].replace(
    'auth_request /_auth;',
    '$& client_max_body_size 10m; proxy_ignore_client_abort on;',
  );
  const { port, bodies } = await behind(context, [startNginx, config]);
  expect((await login(port, { path, method: 'PUT', body: Buffer.alloc(3_000_000) })).status).toBe(200);
  const clip = await ffmpeg(context, `http://127.0.0.1:${port}/private`);
  await expect
    .poll(() => bodies.map(({ length }) => length), { timeout: 10_000 })
    .toEqual([3_000_000, clip.length]);
  expect(bodies[1].equals(clip)).toBe(true);
});

it("guards nginx's own files, with index and try_files", async (context) => {
  const [service, inner] = [await serveSnippet(ONE_AREA), await reservePort()];
  const app = await listen((req, res) => res.end(`Hello, ${req.headers['x-user']}`));
  const ports = { ':3000': service.port, ':4000': inner, ':5000': app };
  const files = snippet(RARE, 'try_files', 'nginx').replace('/var/www/site', fillRoot());
  const port = await startNginx(context, withPorts(PROXIES.nginx[1], ports), withPorts(files, ports));

  const pages = { '/private/a': 'guarded', '/private/': 'guarded', '/private/app': 'Hello, mara' };
  for (const [path, text] of Object.entries(pages)) {
    expect((await send(port, { path })).status).toBe(401);
    expect(await login(port, { path })).toMatchObject({ text, headers: { 'cache-control': 'private' } });
  }
  for (const odd of ODD_SPELLINGS)
    expect((await send(port, { path: odd })).status, odd).toBeOneOf([400, 401]);
  expect((await login(port, { path: '/private' })).headers.location).toBe('/private/');
  expect((await send(port, { path: '/pub/a' })).text).toBe('open');
});

it('holds in an nginx server block with a cache and headers of its own', async (context) => {
  const hsts = 'add_header Strict-Transport-Security max-age=31536000 always;';
  const block = `proxy_cache pages; proxy_cache_valid any 1m; proxy_ignore_headers Cache-Control;
    proxy_intercept_errors on; error_page 401 /sorry; location = /sorry { return 401; }
    proxy_set_header Host $host; proxy_set_header X-Forwarded-For $remote_addr; ${hsts}
    ${PROXIES.nginx[1].replace(`# ${hsts}`, hsts)}`;
  const { port, seen } = await behind(context, [startNginx, block], serviceWith('authInfo: true'));
  const headers = { host: 'site.test', 'x-forwarded-for': '192.0.2.1' };
  expect((await login(port, { path, headers })).headers).toMatchObject({
    'strict-transport-security': 'max-age=31536000',
    'authentication-info': expect.stringMatching(/^rspauth=/),
  });
  expect(seen).toMatchObject([{ host: 'site.test', 'x-forwarded-for': '127.0.0.1' }]);
  expect((await send(port, { path })).status).toBe(401);
  expect((await login(port, { path, username: 'kim', password: 'hunter2' })).text).toBe('Hello, kim');
  expect((await send(port, { path: '/_auth' })).status).toBe(404);
});

it('still runs the nginx recipe of 75a8c87', async (context) => {
  needHistory(context);
  const page = fileAt('75a8c87', PAGE);
  const [, code, config] = /## Forward auth.*?```ts\n(.*?)```.*?```nginx\n(.*?)```/s.exec(page);
  const { port } = await behind(context, [startNginx, config], code);
  const authorization = sign((await send(port, { path })).challenge, { uri: path, method: 'POST' });
  const post = () => send(port, { path, method: 'POST', authorization });
  expect([(await post()).text, (await post()).status]).toEqual(['Hello, mara', 401]);
});
