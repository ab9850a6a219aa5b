// Time-outs in `before`, and verdicts that come late or never.
import { once } from 'node:events';
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import timeout from 'connect-timeout';
import express from 'express';
import { expect, it, vi } from 'vitest';
import { WebSocketServer } from 'ws';
import { guardServer } from '../../../src/index.js';
import { login, send, sign } from '../../helpers/client.js';
import { listen, makeAuth } from '../../helpers/site.js';
import { rawClient, socketLogin } from '../../helpers/sockets.js';

/** The app answers after `appTakes` ms. */
async function site(before, options?, appTakes = 0) {
  const [ran, onError] = [vi.fn(() => sleep(appTakes, 'guarded')), vi.fn()];
  const server = http.createServer(express().use(async (req, res) => res.send(await ran())));
  new WebSocketServer({ server }).on('connection', async (ws) => ws.send(await ran()));
  const port = await listen(guardServer(server, makeAuth(options), { before, onError }));
  return { port, server, ran, onError };
}

const answerAfter = (ms) => (req, res, next) => (res.setTimeout(ms, () => res.writeHead(503).end()), next());

it.each([
  ['res.setTimeout()', answerAfter(100), 503],
  ['connect-timeout', timeout(100), 500],
])('neither hands on nor refuses a request that %s has ended', async (_, step, status) => {
  const [provider, respond] = [
    vi.fn(() => sleep(300, { password: 'secret' })),
    vi.fn((a, b, res) => res.end()),
  ];
  const { port, ran, onError } = await site(step, { provider, respond });
  const tries = [login, socketLogin].flatMap((client) => [client(port), client(port, { password: 'wrong' })]);
  expect((await Promise.all(tries)).map((reply) => reply.status)).toEqual(Array(4).fill(status));
  await Promise.all(provider.mock.results.map(({ value }) => value));
  await sleep(10);
  expect(ran).not.toHaveBeenCalled();
  expect(respond.mock.calls.map(([{ reason }]) => reason)).toEqual(Array(4).fill('missing'));
  expect(onError.mock.calls.map(([{ code }]) => code)).toEqual(
    status === 500 ? Array(4).fill('ETIMEDOUT') : [],
  );
});

it.each([
  [[(req, res, next) => sleep(150).then(next)], { except: '/pub' }],
  [[], { skip: () => sleep(150, true) }],
])('does not hand on an open request that was answered: %#', async (steps, options) => {
  const { port, ran } = await site([answerAfter(50), ...steps], options);
  expect((await send(port, { path: '/pub' })).status).toBe(503);
  await sleep(200);
  expect(ran).not.toHaveBeenCalled();
});

it.each([
  answerAfter(200),
  timeout(200),
  (req, res, next) => (setTimeout(() => res.headersSent || res.writeHead(503).end(), 200), next()),
  (req, res, next) => (
    res.socket.setNoDelay(),
    res.socket.setKeepAlive(true),
    next(!res.socket.remoteAddress)
  ),
])('opens a WebSocket, and keeps it after the time-out of a step: %#', async (step) => {
  const { port, onError } = await site(step, {}, 400);
  expect(await socketLogin(port)).toMatchObject({ status: 101, text: 'guarded' });
  expect(onError).not.toHaveBeenCalled();
});

it('leaves the response to the app once that has the request', async () => {
  expect((await login((await site(timeout(200), {}, 400)).port)).text).toBe('guarded');
});

const never = () => new Promise(() => {});
it.each([
  ['a provider', [], { provider: never }, ''],
  ['a rule', [], { require: never }, 'early bytes'],
  ['a step', (req, res, next) => req.headers.upgrade || next(), {}, ''],
])('drops an upgrade whose client leaves while %s never answers', async (_, before, options, bytes) => {
  const { port, server } = await site(before, options);
  const authorization = sign((await send(port)).challenge);
  const head = `GET / HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: echo\r\nAuthorization: ${authorization}`;
  const { socket } = rawClient(port, `${head}\r\n\r\n`);
  await once(socket, 'connect');
  await sleep(50);
  socket.end(bytes);
  await expect.poll(promisify(server.getConnections.bind(server)), { timeout: 10_000 }).toBe(0);
});

it('closes an upgrade at a time-out that nobody listens for', async () => {
  const { port } = await site((req, res, next) => (res.setTimeout(100), next()), { provider: never });
  await expect(socketLogin(port)).rejects.toThrow('socket hang up');
});
