// The recipes of docs/hosts.md, on the real hosts, with real curl.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { login, readParams, send, utf8Bytes } from '../helpers/client.js';
import { need, reservePort, run } from '../helpers/programs.js';
import { startCache } from '../helpers/proxies.js';
import { needHistory } from '../helpers/release.js';
import { projectWith, serveSnippet, snippet, snippetAt } from '../helpers/snippets.js';
import { ODD_SPELLINGS, fillRoot } from '../helpers/spellings.js';
import { countRuns, walk } from '../helpers/stranger.js';
import { ROOT } from '../helpers/files.js';
import { certificate } from '../helpers/tls.js';

const PAGE = 'docs/hosts.md';
const PATH = '/private/hello?ids=1,2&q=a%20b';
const withOptions = (code, options) =>
  code.replace(
    /provider: '.digest_pw'(, only: '\/private')?/,
    `$&, only: '/private', authInfo: true, ${options}`,
  );

/** Without options, it runs as it stands. `ran()` counts the handler's runs. */
async function recipe(source, options?) {
  const { edit, ran } = countRuns();
  const code = options === undefined ? source : withOptions(source, options);
  return { ...(await serveSnippet(code.replace(...edit))), ran };
}

const MARKERS = { Fastify: 'Fastify(', Koa: 'new Koa', Nest: 'NestFactory', Hono: 'new Hono' };
const SERVE_FETCH = `
  (await import('@hono/node-server')).serve({ port: 3000, fetch: (request, { incoming }) => handle(request, incoming.socket.remoteAddress) });`;

const HOSTS = {
  'a fetch handler': (options?) =>
    recipe(snippet(PAGE, 'toResponse').replace(/staticUsers\(.*?\)/, "'.digest_pw'") + SERVE_FETCH, options),
};
for (const [name, marker] of Object.entries(MARKERS))
  HOSTS[name] = (options?) => recipe(snippet(PAGE, marker), options);

async function curl(context, port, ...args) {
  const url = `http://127.0.0.1:${port}${PATH}`;
  const { stdout, stderr } = await run(need(context, 'curl'), ['-sv', '-w', '\n%{http_code}', ...args, url]);
  return {
    status: Number(stdout.slice(-3)),
    text: stdout,
    sent: /^> (Authorization: .*)/m.exec(stderr)?.[1],
    info: /^< Authentication-Info: (.*)/im.exec(stderr)?.[1],
  };
}
const as = (password) => ['--digest', '-u', `mara:${password}`];

describe.each(Object.keys(HOSTS))('%s', (host) => {
  it('passes a login and a POST, and runs no handler for a wrong password, a replay or an error', async (context) => {
    const { port, cwd, ran } = await HOSTS[host]('');
    const first = await curl(context, port, ...as('secret'));
    expect(first).toMatchObject({
      status: 200,
      text: expect.stringContaining('Hello, mara'),
      info: expect.stringMatching(/^rspauth="\w{32}"/),
    });
    expect((await curl(context, port, ...as('secret'), '--json', '{"a":1}')).text).toContain('Hello, mara');
    expect(ran()).toBe(2);

    for (const args of [[], as('wrong'), ['-H', first.sent]])
      expect((await curl(context, port, ...args)).status).toBe(401);
    expect((await login(port, { path: PATH, uri: '/private/other' })).status).toBe(400);
    rmSync(join(cwd, '.digest_pw'));
    await expect
      .poll(async () => (await curl(context, port, ...as('wrong'))).status, { timeout: 5000 })
      .toBe(500);
    expect([(await curl(context, port, ...as('secret'))).status, ran()]).toEqual([500, 2]);
  });

  it('guards every spelling of its area, and leaves nothing in a cache', async (context) => {
    const { port } = await HOSTS[host]('');
    const cache = await startCache(context, port);
    expect((await login(cache, { path: PATH })).text).toContain('Hello, mara');
    expect((await send(cache, { path: PATH })).status).toBe(401);
    for (const path of ODD_SPELLINGS) expect((await send(port, { path })).status, path).toBeOneOf([400, 401]);
    expect(await send(port, { path: '/pub' })).toSatisfy(
      ({ status, headers }) => status !== 401 && !headers['cache-control'],
    );
  });

  it('works with a Korean realm, several challenges, allowFrom and throttle', async (context) => {
    const options = `realm: '관리자', provider: () => ({ password: 'secret' }), algorithm: ['MD5', 'SHA-256'], basic: () => true, allowFrom: '127.0.0.1',
      throttle: { limiter: new (await import('rate-limiter-flexible')).RateLimiterMemory({ points: 1, duration: 60 }) }`;
    const { port, ran } = await HOSTS[host](options);
    const { challenges } = await send(port, { path: PATH });
    expect(readParams(challenges[0]).realm).toBe(utf8Bytes('관리자'));
    expect(challenges).toHaveLength(/fetch/.test(host) ? 1 : 3);
    const statuses = [];
    for (const password of ['secret', 'wrong', 'secret'])
      statuses.push((await curl(context, port, ...as(password))).status);
    expect([statuses, ran()]).toEqual([[200, 401, 429], 1]);
  });
});

it.for(Object.keys(MARKERS))('still runs the recipe for %s that 991f183 taught', async (name, context) => {
  needHistory(context);
  const { port, ran } = await recipe(snippetAt('991f183', PAGE, MARKERS[name]), '');
  const replies = [await curl(context, port, ...as('secret')), await curl(context, port, ...as('wrong'))];
  expect([replies.map(({ status }) => status), ran()]).toEqual([[200, 401], 1]);
});

it.for(['a fetch handler', ...Object.keys(MARKERS)])('gives a stranger nothing from %s', async (host) => {
  const { port, ran } = await HOSTS[host]();
  expect(await walk(port, { guarded: ['/private/hello'], ran })).toEqual([]);
});

it.for([
  ['Fastify(', (code) => code.replace('`Hello, ${request.raw.digestAuth?.username}`', 'request.body')],
  [
    'new Hono',
    (code) => code.replace(/\(c\) => c\.text\(.*\)\);/, 'async (c) => c.json(await c.req.json()));'),
  ],
  ['NestFactory', (code) => code.replace(/return \{ text.*/, 'return req.body;')],
])('leaves an auth-int body for the parser of %s', async ([marker, echo]) => {
  const { port } = await serveSnippet(echo(withOptions(snippet(PAGE, marker), "qop: 'auth-int'")));
  const json = JSON.stringify({ text: 'x'.repeat(5000) });
  for (const body of [json, [...json]]) {
    expect(
      (
        await login(port, {
          path: PATH,
          method: 'POST',
          body,
          headers: { 'content-type': 'application/json' },
        })
      ).text,
    ).toBe(json);
  }
});

it.each([
  ['Fastify(', 'async (request) => `', "async (request, reply) => reply.header('Cache-Control', VALUE) && `"],
  ['new Koa', '(ctx.body =', "ctx.set('Cache-Control', VALUE) ?? $&"],
  ['new Hono', '(c) => c.text', "(c) => c.header('Cache-Control', VALUE) ?? c.text"],
])("keeps the handler's max-age in the recipe with %s", async (marker, from, to) => {
  const code = snippet(PAGE, marker).replace(from, to.replace('VALUE', "'public, s-maxage=9, max-age=5'"));
  const { headers } = await login((await serveSnippet(code)).port, { path: PATH });
  expect(headers['cache-control']).toBe('private, max-age=5');
});

it("serves koa-static's guarded files to a login alone", async () => {
  const { port, cwd } = await serveSnippet(
    withOptions(snippet(PAGE, 'new Koa'), '').replace(
      'app.use(',
      "$&(await import('koa-static')).default('public')).use(",
    ),
  );
  fillRoot(join(cwd, 'public'));
  expect((await send(port, { path: '/pub/a' })).text).toBe('open');
  expect((await send(port, { path: '/%70rivate/a' })).status).toBe(401);
  expect(await login(port, { path: '/%70rivate/a' })).toMatchObject({
    text: 'guarded',
    headers: { 'cache-control': 'private, max-age=0' },
  });
});

it('serves the fetch handler with the password from the environment', async () => {
  const { port } = await serveSnippet(snippet(PAGE, 'toResponse') + SERVE_FETCH, {
    PASSWORD: 'from outside',
  });
  expect((await login(port, { path: PATH, password: 'from outside' })).text).toBe('Hello, mara');
});

it.each(Object.entries(MARKERS))(
  'does not listen unguarded while the options of %s wait',
  async (_, marker) => {
    const slow = 'opaque: await new Promise((resolve) => setTimeout(resolve, 500))';
    const { port } = await serveSnippet(withOptions(snippet(PAGE, marker), slow));
    expect((await send(port, { path: PATH })).status).toBe(401);
  },
);

/** Fastify starts a server for each address of localhost. Not every machine has ::1, so another stands in for it. */
const TWO_ADDRESSES = `import dns from 'node:dns';
  const { lookup } = dns;
  const both = ['127.0.0.1', '127.0.0.2'].map((address) => ({ address, family: 4 }));
  dns.lookup = (host, ...rest) => (host === 'localhost' && rest[0].all ? rest[1](null, both) : lookup(host, ...rest));`;
const NEST_ON_FASTIFY = `import { createServer } from 'node:http';
  import { FastifyAdapter } from '@nestjs/platform-fastify';
  ${snippet(PAGE, 'NestFactory')
    .replace('req.digestAuth', 'req.raw.digestAuth')
    .replace(
      /^const app = .*\nguardServer\(.*?, (.*)\);/m,
      `const auth = $1; ${snippet(PAGE, 'FastifyAdapter', 'js')}`,
    )}`;

it.for([
  ['Fastify', 'closed', snippet(PAGE, 'Fastify(')],
  ["Nest's Fastify adapter", 'closed', NEST_ON_FASTIFY],
  [
    "that adapter with the Express adapter's recipe, as the page warns",
    200,
    NEST_ON_FASTIFY.replace(/serverFactory: .*/, '').replace(
      'await app.listen',
      'guardServer(app.getHttpServer(), auth); $&',
    ),
  ],
])('under %s, the second address of localhost is %s', async ([, second, code]) => {
  const { port } = await serveSnippet(TWO_ADDRESSES + code);
  expect((await login(port, { path: PATH })).text).toContain('Hello, mara');
  const statusAt = (host) =>
    fetch(`http://${host}:${port}${PATH}`).then(
      ({ status }) => status,
      () => 'closed',
    );
  await expect.poll(() => Promise.all(['127.0.0.1', '127.0.0.2'].map(statusAt))).toEqual([401, second]);
});

it("needs Nest's global prefix in a location", async () => {
  const code = snippet(PAGE, 'NestFactory').replace('await app.listen', "app.setGlobalPrefix('api'); $&");
  const statuses = [];
  for (const path of ['/private', '/api/private']) {
    const { port } = await serveSnippet(
      code.replace("'.digest_pw'", `$&, locations: { '${path}': { require: { users: ['kim'] } } }`),
    );
    statuses.push((await login(port, { path: `/api${PATH}` })).status);
  }
  expect(statuses).toEqual([200, 403]);
});

it("ignores Fastify's own https beside serverFactory", async () => {
  const { key, cert } = certificate();
  const code = snippet(PAGE, 'Fastify(').replace(
    'serverFactory:',
    `https: ${JSON.stringify({ key: `${key}`, cert: `${cert}` })}, $&`,
  );
  expect((await login((await serveSnippet(code)).port, { path: PATH })).text).toBe('Hello, mara');
});

it.for(['createServer', 'preview'])(
  "guards Vite's %s, and keeps the user file from its users",
  async (start) => {
    const users = join(ROOT, 'examples/users.htdigest');
    const cwd = fillRoot(projectWith(''), {
      'vite.config.mts': snippet(PAGE, 'defineConfig').replace('/etc/myapp/users', users),
      'public/a.txt': 'guarded',
      'dist/a.txt': 'guarded',
    });
    const code = `const at = { host: '127.0.0.1', port: ${await reservePort()} };
    const server = await (await import('vite')).${start}({ server: at, preview: at, cacheDir: 'cache' });
    await server.listen?.();`;
    // Vite first tries the port with a server of its own, and takes 0 for its default.
    const { port } = await serveSnippet(code, {}, cwd);
    await expect
      .poll(async () => (await login(port, { path: '/a.txt' }).catch(() => ({}))).text, { timeout: 10_000 })
      .toBe('guarded');
    for (const path of ['/a.txt', '/public/a.txt', `/@fs${cwd}/public/a.txt`])
      expect((await send(port, { path })).status).toBe(401);
    expect((await login(port, { path: `/@fs${users}` })).text).not.toContain('mara:');
  },
);
