// The forward-auth recipes of docs/hosts.md, behind the real proxies.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { login, send, sign } from '../helpers/client.js';
import { ROOT } from '../helpers/files.js';
import { mustRun, need } from '../helpers/programs.js';
import { startCache, startCaddy, startNginx, startTraefik } from '../helpers/proxies.js';
import { hasHistory } from '../helpers/release.js';
import { listen } from '../helpers/site.js';
import { serveSnippet, snippet } from '../helpers/snippets.js';
import { ODD_SPELLINGS } from '../helpers/spellings.js';

const PAGE = 'docs/hosts.md';
const path = '/private/hello?ids=1,2&q=a%20b';
const PROXIES = {
  nginx: [startNginx, snippet(PAGE, 'auth_request', 'nginx')],
  Caddy: [startCaddy, snippet(PAGE, 'forward_auth', 'caddyfile')],
  Traefik: [startTraefik, snippet(PAGE, 'forwardAuth', 'yaml')],
};
const serviceWith = (options = '') =>
  snippet(PAGE, 'forwardAuth(auth)').replace("only: '/private'", `$&, ${options}`);

/** `seen` has the headers of each request that reached the app. */
async function behind(context, [start, config], code = serviceWith()) {
  const service = await serveSnippet(code);
  const seen = [];
  const app = await listen(async (req, res) => {
    seen.push(req.headers);
    res.setHeader('Cache-Control', 'public, max-age=60');
    res.end(`Hello, ${req.headers['x-user'] ?? ''}${Buffer.concat(await req.toArray())}`);
  });
  const ports = { ':3000': service.port, ':4000': app };
  const port = await start(
    context,
    config.replace(/:[34]000/g, (text) => `:${ports[text]}`),
  );
  return { port, seen, cwd: service.cwd };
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
      'x-forwarded-uri': '/pub',
      'x-forwarded-for': '192.0.2.1',
      'x-forwarded-proto': 'https',
      'x-forwarded-host': 'other.test',
      'x-original-method': 'OPTIONS',
      'x-original-uri': '/pub',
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
    expect((await send(port, { path: '/pub', headers: forged })).text).toBe('Hello, ');
  });

  it('guards every spelling, and leaves nothing in a cache in front', async (context) => {
    const { port, seen } = await behind(context, PROXIES[name]);
    for (const odd of ODD_SPELLINGS)
      expect((await send(port, { path: odd })).status, odd).toBeOneOf([400, 401]);
    expect(seen).toEqual([]);
    const cache = await startCache(context, port);
    expect((await login(cache, { path })).text).toBe('Hello, mara');
    expect((await send(cache, { path })).status).toBe(401);
  });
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

it.runIf(hasHistory())('still runs the nginx recipe of 75a8c87', async (context) => {
  const page = String(execFileSync('git', ['show', `75a8c87:${PAGE}`], { cwd: ROOT }));
  const [, code, config] = /## Forward auth.*?```ts\n(.*?)```.*?```nginx\n(.*?)```/s.exec(page);
  const { port } = await behind(context, [startNginx, config], code);
  const authorization = sign((await send(port, { path })).challenge, { uri: path, method: 'POST' });
  const post = () => send(port, { path, method: 'POST', authorization });
  expect([(await post()).text, (await post()).status]).toEqual(['Hello, mara', 401]);
});
