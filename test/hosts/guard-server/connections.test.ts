// Clients that leave, or are still sending, while the guard decides.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { expect, it, onTestFinished, vi } from 'vitest';
import { deferContinue, guardServer } from '../../../src/index.js';
import { login, send, sign } from '../../helpers/client.js';
import { listen, makeAuth } from '../../helpers/site.js';
import { rawClient } from '../../helpers/sockets.js';

const UPGRADE = 'Connection: Upgrade\r\nUpgrade: echo\r\n';
const signedHead = async (port, method, uri, headers, changes?) =>
  `${method} ${uri} HTTP/1.1\r\nHost: a\r\n${headers}` +
  `Authorization: ${sign((await send(port)).challenge, { method, uri, ...changes })}\r\n\r\n`;

it.each([
  ['upgrade', 'GET', '/', UPGRADE],
  ['connect', 'CONNECT', 'a:443', ''],
  ['request', 'POST', '/', ''],
])('after a client has signed and closed, %s', async (event, method, uri, headers) => {
  const provider = vi.fn(() => sleep(100, { password: 'secret' }));
  const listener = vi.fn((req, socket) => socket.on('end', () => socket.end()));
  const server = guardServer(http.createServer().on(event, listener), makeAuth({ provider }));
  const port = await listen(server);
  rawClient(port, await signedHead(port, method, uri, headers)).socket.end();
  await expect.poll(() => provider.mock.settledResults[0]?.type, { timeout: 10_000 }).toBe('fulfilled');
  await expect.poll(promisify(server.getConnections.bind(server)), { timeout: 10_000 }).toBe(0);
  if (event === 'request') expect(listener).toHaveBeenCalledOnce();
});

it.each([
  [{ provider: () => JSON.parse('{') }, []],
  [{}, [(req, res, next) => next(req.method === 'PUT')]],
])('lets a client that is still uploading read its 500: %#', async (options, before) => {
  const port = await listen(guardServer(http.createServer(), makeAuth(options), { before, onError() {} }));
  const head = await signedHead(port, 'PUT', '/', 'Connection: close\r\nContent-Length: 10000000\r\n');
  const { socket, closed } = rawClient(port, head);
  // Like most clients, it reads nothing until all is sent.
  await promisify(socket.pause().write.bind(socket))(Buffer.alloc(10_000_000));
  socket.resume();
  expect(await closed).toMatch(/^HTTP\/1.1 500/);
});

it.each(['provider', 'skip', 'before', 'address'])(
  'counts the guess of an HTTP/2 client that cancels early, with a slow %s',
  async (slow) => {
    const limiter = new RateLimiterMemory({ points: 5, duration: 60 });
    let cancel = async () => {};
    const waitIn = (...names) => names.includes(slow) && cancel();
    const auth = makeAuth({
      throttle: { limiter },
      provider: async () => (await waitIn('provider', 'address'), { password: 'secret' }),
      skip: async () => (await waitIn('skip'), false),
    });
    const own = {
      onError: vi.fn(),
      before: slow === 'before' ? async (req, res, next) => (await cancel(), next()) : [],
      address: slow === 'address' ? (req) => req.socket.remoteAddress : undefined,
    };
    const server = guardServer(http2.createServer(), auth, own);
    const session = http2.connect(`http://127.0.0.1:${await listen(server)}`);
    onTestFinished(() => session.destroy());
    const [{ 'www-authenticate': challenge }] = await once(session.request().resume(), 'response');
    const stream = session
      .request({ authorization: sign(challenge, { password: 'wrong' }) })
      .on('error', () => {});
    cancel = () => (stream.close(http2.constants.NGHTTP2_CANCEL), sleep(100));
    await expect
      .poll(async () => (await limiter.get('127.0.0.1'))?.consumedPoints, { timeout: 10_000 })
      .toBe(1);
    expect(own.onError).not.toHaveBeenCalled();
  },
);

it.each([
  ['Content-Length: 4\r\n', 'body'],
  ['Transfer-Encoding: chunked\r\n', '4\r\nbody\r\n0\r\n\r\n'],
])('refuses an upgrade whose body auth-int has not covered, with %j', async (header, body) => {
  const listener = vi.fn((req, socket) => socket.end());
  const port = await listen(
    guardServer(http.createServer().on('upgrade', listener), makeAuth({ qop: 'auth-int' })),
  );
  const { closed } = rawClient(port, (await signedHead(port, 'POST', '/', UPGRADE + header)) + body);
  expect(await closed).toMatch(/^HTTP\/1.1 401/);
  expect(listener).not.toHaveBeenCalled();
});

it.each([false, true])('prepares an upload once, with a checkContinue listener: %s', async (hasOwn) => {
  const counts = [];
  const look = (req, res) => counts.push([req.listenerCount('close'), req.read, res.writeContinue]);
  const server = deferContinue(http.createServer((req, res) => (look(req, res), req.pipe(res))));
  if (hasOwn) server.on('checkContinue', (req, res) => server.emit('request', req, res));
  guardServer(server, makeAuth(), { before: (req, res, next) => (look(req, res), next()) });
  const { text } = await login(await listen(server), {
    method: 'PUT',
    headers: { expect: '100-continue' },
    body: 'a',
  });
  expect([text, counts.length, counts[2]]).toEqual(['a', 3, counts[1]]);
});
