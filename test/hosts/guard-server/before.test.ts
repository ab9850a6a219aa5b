// The steps ahead of the guard. test/interop/observed.test.ts has morgan, and Chromium on another origin.
import { AsyncLocalStorage } from 'node:async_hooks';
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import cors from 'cors';
import { expect, it, vi } from 'vitest';
import { WebSocketServer } from 'ws';
import { guardServer } from '../../../src/index.js';
import { login, send } from '../../helpers/client.js';
import { listen, makeAuth } from '../../helpers/site.js';
import { openSocket, socketLogin } from '../../helpers/sockets.js';

async function site(before, options?) {
  const [ran, onError] = [vi.fn(() => 'guarded'), vi.fn()];
  const server = http.createServer((req, res) => res.end(ran()));
  new WebSocketServer({ server }).on('connection', (ws) => (ws.send(ran()), ws.close()));
  return { port: await listen(guardServer(server, makeAuth(options), { before, onError })), ran, onError };
}

it('lets cors() answer a preflight and mark the 401', async () => {
  const origin = 'https://app.example';
  const { port, ran } = await site(cors({ origin }));
  const allowed = { 'access-control-allow-origin': origin };
  expect(await send(port, { method: 'OPTIONS' })).toMatchObject({ status: 204, headers: allowed });
  expect(await send(port, { method: 'POST' })).toMatchObject({ status: 401, headers: allowed });
  expect(ran).not.toHaveBeenCalled();
  expect(await login(port)).toMatchObject({ text: 'guarded', headers: allowed });
});

it.each([login, socketLogin])('runs in order, once, and hands its context on: %#', async (client) => {
  const [context, seen] = [new AsyncLocalStorage(), []];
  const steps = [
    async (req, res, next) => (await sleep(5), seen.push('first'), next(), next(), next(new Error('late'))),
    (req, res, next) => context.run('inside', () => (seen.push('second'), next(null))),
    (req, res, next) => (res.on('close', () => seen.push('closed')), next(false)),
  ];
  const { port, ran, onError } = await site(steps, { onSuccess: () => seen.push(context.getStore()) });
  expect((await client(port)).text).toBe('guarded');
  await expect.poll(() => seen.filter((step) => step === 'closed')).toHaveLength(2);
  expect(seen.filter((step) => step !== 'closed')).toEqual(['first', 'second', 'first', 'second', 'inside']);
  expect([ran.mock.calls.length, onError.mock.calls]).toEqual([1, []]);
});

const error = new Error('failed');
it.each([
  () => JSON.parse('{'),
  () => Promise.reject(error),
  () => Promise.reject(),
  (req, res, next) => next(error),
  (req, res, next) => next('route'),
  (req, res, next) => (next(true), next()),
  (req, res, next) => (setImmediate(next), JSON.parse('{')),
])('ends in a 500 after the step %s', async (step) => {
  const later = vi.fn((req, res, next) => next());
  const { port, ran, onError } = await site([step, later], { except: '/pub' });
  for (const client of [send, openSocket]) expect((await client(port, { path: '/pub' })).status).toBe(500);
  expect(onError.mock.calls).toEqual(Array(2).fill([expect.any(Error), expect.any(http.IncomingMessage)]));
  expect([later.mock.calls, ran.mock.calls]).toEqual([[], []]);
});

it('reports a step that fails after next(), and leaves the request to the guard', async () => {
  const step = (req, res, next) => (next(), Promise.reject(error));
  const { port, onError } = await site(step, { provider: () => sleep(20, { password: 'secret' }) });
  expect([(await login(port, { password: 'x' })).status, (await login(port)).status]).toEqual([401, 200]);
  expect(onError.mock.lastCall[0]).toBe(error);
});

it('lets a step refuse an upgrade itself', async () => {
  const { port } = await site((req, res) => res.writeHead(429).end('slow down'));
  expect(await openSocket(port)).toMatchObject({ status: 429, text: 'slow down' });
});

it.each([null, 'cors', [cors(), undefined], [[cors()]]].map((before) => [before]))(
  'does not start with %o',
  (before) => {
    expect(() => guardServer(http.createServer(), makeAuth(), { before })).toThrow(
      'guardServer: before must be',
    );
  },
);
