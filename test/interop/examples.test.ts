import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { login, send, sign } from '../helpers/client.js';
import { startExample } from '../helpers/examples.js';
import { ROOT, tempDir, tempFile } from '../helpers/files.js';
import { emptyRedis } from '../helpers/fleet.js';
import { mustRun, need, reservePort, run } from '../helpers/programs.js';
import { socketLogin } from '../helpers/sockets.js';
import { launchChromium, typeAtPrompts } from './clients/index.js';

it('express', async () => {
  const port = await startExample('express');
  expect((await send(port)).status).toBe(200);
});

it('per-route', async () => {
  const port = await startExample('per-route');
  const kim = { username: 'kim', password: 'hunter2' };
  expect((await send(port)).text).toBe('This page is public.\n');
  expect((await login(port, { ...kim, path: '/reports' })).text).toBe('Hello, kim\n');
  expect((await login(port, { ...kim, path: '/settings' })).status).toBe(403);
});

it.each(['connect', 'key-value'])('%s', (name) => startExample(name));

it('node-http, which must handle the error argument', async () => {
  const file = tempFile(readFileSync(`${ROOT}/examples/users.htdigest`));
  const port = await startExample('node-http', { args: [file] });
  rmSync(file);
  await expect.poll(() => login(port), { timeout: 5000 }).toMatchObject({ status: 500, text: '' });
});

it('msie', async () => {
  const port = await startExample('msie');
  const as = (agent) => login(port, { path: '/find?q=1', uri: '/find', headers: { 'user-agent': agent } });
  expect([(await as('MSIE 6.0')).status, (await as('Firefox')).status]).toEqual([200, 400]);
});

it('websocket', async () => {
  const url = `ws://127.0.0.1:${await startExample('websocket')}/ws`;
  const [, refused] = await once(new WebSocket(url), 'unexpected-response');
  const ws = new WebSocket(url, {
    headers: { authorization: sign(refused.headers['www-authenticate'], { uri: '/ws' }) },
  });
  expect(String((await once(ws, 'message'))[0])).toBe('Hello, mara');
  ws.close();
  expect((await socketLogin(new URL(url).port, { path: '/elsewhere' })).status).toBe(400);
});

it('rate-limit, in two processes that share a limiter on Redis', async (context) => {
  const { url } = await emptyRedis(context);
  const limiter = `new (await import('rate-limiter-flexible')).RateLimiterRedis({
    storeClient: new (await import('ioredis')).Redis('${url}'),`;
  const start = () =>
    startExample('rate-limit', { edit: ['new RateLimiterMemory({', limiter], check: false });
  const ports = await Promise.all([start(), start()]);
  for (const { status } of await Promise.all(Array.from({ length: 100 }, (_, i) => login(ports[i % 2]))))
    expect(status).toBe(200);
  const guesses = await Promise.all(
    Array.from({ length: 100 }, (_, i) => login(ports[i % 2], { password: `${i}` })),
  );
  expect(guesses.map(({ status }) => status).sort()).toEqual([...Array(5).fill(401), ...Array(95).fill(429)]);
  for (const port of ports) expect((await login(port)).status).toBe(429);
});

it('auth-int', async () => {
  const order = {
    path: '/orders',
    method: 'POST',
    body: '{"tea":2}',
    headers: { 'content-type': 'application/json' },
  };
  expect((await login(await startExample('auth-int'), order)).text).toBe('{"by":"mara","order":{"tea":2}}');
});

it('change-password', async () => {
  const port = await startExample('change-password', { env: { PORT: await reservePort() } });
  const origin = `http://127.0.0.1:${port}`;
  const post = async (body, headers) =>
    (
      await login(port, {
        path: '/password',
        method: 'POST',
        body,
        headers: { 'content-type': 'application/x-www-form-urlencoded', ...headers },
      })
    ).status;
  const form = 'username=kim&password=a+long+new+password';
  for (const headers of [{}, { origin: 'null' }, { origin: 'https://other.test' }])
    expect(await post(form, headers)).toBe(403);
  for (const body of ['', 'password=', 'password=short', `${form}&${form}`])
    expect(await post(body, { origin })).toBe(400);
  expect(await post(form, { origin })).toBe(200);
  const password = 'a long new password';
  const logins = await Promise.all(
    [{}, { password }, { password, username: 'kim' }].map((who) => login(port, who)),
  );
  expect(logins.map(({ status }) => status)).toEqual([401, 200, 401]);
});

it('cors', async () => {
  const port = await startExample('cors');
  const headers = { origin: 'https://app.example', 'access-control-request-method': 'PUT' };
  expect((await send(port, { method: 'OPTIONS', headers })).status).toBe(204);
  expect(await send(port, { headers })).toMatchObject({
    status: 401,
    headers: { 'access-control-allow-origin': headers.origin },
  });
});

it('rate-limit', async () => {
  const port = await startExample('rate-limit');
  const { challenge } = await send(port);
  const statuses = [];
  for (const password of ['b', 'c', 'd', 'e', 'f', 'secret']) {
    statuses.push((await send(port, { authorization: sign(challenge, { password }) })).status);
  }
  expect(statuses).toEqual([401, 401, 401, 401, 429, 429]);
});

it('supertest', async () => {
  const args = ['--import', 'tsx', '--test-reporter=tap', 'examples/supertest.ts'];
  expect(await mustRun(process.execPath, args, { cwd: ROOT })).toMatch('# pass 2');
});

it('cluster, while its folder is chowned and backed up', async (context) => {
  const cwd = tempDir();
  const upkeep = `chown -R "$(id -u)" .; rm -rf copies links; mkdir copies links; cp digest.db* copies; ln digest.db* links`;
  const port = await startExample('cluster', {
    env: { DIGEST_DB: join(cwd, 'digest.db') },
    ready: /(curl .*\n[^]*){4}/,
  });
  const { challenge } = await send(port);
  const greetings = new Set();
  for (let nc = 1; nc <= 12; nc++) {
    const curl = ['-sv', '--digest', '-u', 'mara:secret', `http://127.0.0.1:${port}/`];
    const { stdout, stderr } = await run(need(context, 'curl'), curl);
    expect(stdout).toMatch(/^Hello, mara/);
    await mustRun('sh', ['-ec', upkeep], { cwd });
    const [, used] = /^> Authorization: (.*)/m.exec(stderr);
    expect((await send(port, { authorization: used })).challenge).toMatch('stale=true');

    const authorization = sign(challenge, { nc });
    const copies = await Promise.all([1, 2, 3].map(() => send(port, { authorization })));
    expect(copies.map(({ status }) => status).sort()).toEqual([200, 401, 401]);
    greetings.add(copies.find(({ status }) => status === 200).text);
  }
  expect(greetings.size).toBeGreaterThan(1);

  // startExample() has spent one of the five points.
  const guesses = await Promise.all(Array.from({ length: 20 }, (_, i) => login(port, { password: `${i}` })));
  expect(guesses.filter(({ status }) => status === 401)).toHaveLength(4);
  for (let i = 0; i < 4; i++) expect((await login(port)).status).toBe(429);
});

it('logout, in Chromium', async (context) => {
  need(context, 'chromium');
  const origin = `http://127.0.0.1:${await startExample('logout', { check: false })}`;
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
