// The recipes of docs/hosts.md, on the real hosts, with real curl.
import { spawn } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { login, readParams, send, sign, utf8Bytes } from '../helpers/client.js';
import { tempDir } from '../helpers/files.js';
import { freePort, need, run, waitForPort } from '../helpers/programs.js';
import { listen } from '../helpers/site.js';
import { serveSnippet, snippet } from '../helpers/snippets.js';
import { launchChromium, typeAtPrompts } from './clients/index.js';

const PAGE = 'docs/hosts.md';
const PATH = '/private/hello?ids=1,2&q=a%20b';
const withOptions = (code, options) => code.replace('authInfo: true', `$&, ${options}`);

/** `ran()` counts the handler's runs. */
async function recipe(marker, options = '') {
  const note = "Hello, ${(appendFileSync('ran', '.'), '')}";
  const code = withOptions(snippet(PAGE, marker), options).replace('Hello, ', note);
  const { port, cwd } = await serveSnippet(`import { appendFileSync } from 'node:fs';\n${code}`);
  return { port, cwd, ran: () => (existsSync(join(cwd, 'ran')) ? readFileSync(join(cwd, 'ran')).length : 0) };
}

async function nginx(context, options = '') {
  const program = need(context, 'nginx');
  const service = await serveSnippet(withOptions(snippet(PAGE, 'X-Real-IP'), options));
  let ran = 0;
  const app = await listen((req, res) => (ran++, res.end(`Hello, ${req.headers['x-user']}`)));
  const [dir, port] = [tempDir(), await freePort()];
  const locations = snippet(PAGE, 'auth_request', 'nginx').replace(
    /:[34]000/g,
    (text) => `:${text === ':3000' ? service.port : app}`,
  );
  const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${name};`,
  );
  writeFileSync(
    join(dir, 'conf'),
    `daemon off; master_process off; pid pid; events {}
    http { access_log off; ${folders.join(' ')} server { listen 127.0.0.1:${port}; ${locations} } }`,
  );
  const child = spawn(program, ['-p', dir, '-c', 'conf', '-e', 'log'], { stdio: 'ignore' });
  onTestFinished(() => child.kill('SIGKILL'));
  await waitForPort(port);
  return { port, cwd: service.cwd, ran: () => ran };
}

const HOSTS = {
  Fastify: (context, options?) => recipe('Fastify()', options),
  Koa: (context, options?) => recipe('new Koa', options),
  Nest: (context, options?) => recipe('NestFactory', options),
  Hono: (context, options?) => recipe('new Hono', options),
  nginx,
};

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
    const { port, cwd, ran } = await HOSTS[host](context);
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
    expect((await login(port, { path: PATH, uri: '/private/other' })).status).toBe(
      host === 'nginx' ? 403 : 400,
    );
    rmSync(join(cwd, '.digest_pw'));
    await expect
      .poll(async () => (await curl(context, port, ...as('wrong'))).status, { timeout: 5000 })
      .toBe(500);
    expect([(await curl(context, port, ...as('secret'))).status, ran()]).toEqual([500, 2]);
  });

  it('works with a Korean realm, several challenges, allowFrom and throttle', async (context) => {
    const options = `realm: '관리자', provider: () => ({ password: 'secret' }), algorithm: ['MD5', 'SHA-256'], basic: () => true, allowFrom: '127.0.0.1',
      throttle: { limiter: new (await import('rate-limiter-flexible')).RateLimiterMemory({ points: 1, duration: 60 }) }`;
    const { port, ran } = await HOSTS[host](context, options);
    const { challenges } = await send(port, { path: PATH });
    expect(readParams(challenges[0]).realm).toBe(utf8Bytes('관리자'));
    expect(challenges).toHaveLength(host === 'nginx' || host === 'Hono' ? 1 : 3);
    const statuses = [];
    for (const password of ['secret', 'wrong', 'secret'])
      statuses.push((await curl(context, port, ...as(password))).status);
    expect([statuses, ran()]).toEqual([[200, 401, host === 'nginx' ? 403 : 429], 1]);
  });
});

it.for([
  ['Fastify()', (code) => code.replace('`Hello, ${request.raw.digestAuth?.username}`', 'request.body')],
  [
    'new Hono',
    (code) => code.replace(/\(c\) => c\.text\(.*\)\);/, 'async (c) => c.json(await c.req.json()));'),
  ],
  [
    'NestFactory',
    (code) =>
      code
        .replace(/consumer\.apply.*/, '')
        .replace('await app.listen', 'app.use(auth);\n$&')
        .replace(/return \{ text.*/, 'return req.body;'),
  ],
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

it('lets no client of nginx choose its method, target, address or name', async (context) => {
  const { port, ran } = await nginx(context, "allowFrom: '192.0.2.1', satisfy: 'any'");
  const headers = {
    'x-original-method': 'GET',
    'x-original-uri': '/a',
    'x-real-ip': '192.0.2.1',
    'x-user': 'root',
  };
  const authorization = sign((await send(port, { headers })).challenge, { uri: '/a' });
  expect((await send(port, { path: '/b', headers, authorization })).status).toBe(403);
  expect((await send(port, { path: '/a', method: 'DELETE', headers, authorization })).status).toBe(401);
  expect([(await send(port, { path: '/_auth', headers, authorization })).status, ran()]).toEqual([404, 0]);
  expect((await send(port, { path: '/a', headers, authorization })).text).toBe('Hello, mara');
});

it('logs Chromium out', async (context) => {
  need(context, 'chromium');
  const origin = `http://127.0.0.1:${(await serveSnippet(snippet(PAGE, 'Log out'))).port}`;
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const prompts = await typeAtPrompts(page);

  for (let i = 0; i < 2; i++) await page.goto(`${origin}/private/hello`);
  expect(prompts()).toBe(1);
  await page.click('button');
  await page.waitForURL(`${origin}/`);
  expect(prompts()).toBe(1);
  await page.goto(`${origin}/private/hello`);
  expect(prompts()).toBe(2);
});
