// guardServer() on Node's own servers. test/interop/sockets.test.ts puts it before socket.io, a proxy and Chromium.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import connect from 'connect';
import express from 'express';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { WebSocketServer } from 'ws';
import { guardServer, memoryStore } from '../../../src/index.js';
import { login, readParams, send, sign, utf8Bytes } from '../../helpers/client.js';
import { listen, makeAuth, warnings } from '../../helpers/site.js';
import { openSocket, rawClient, socketLogin } from '../../helpers/sockets.js';
import { certificate } from '../../helpers/tls.js';

const slow = () => sleep(60, { password: 'secret' });
const greeting = (req) => `Hello, ${req.digestAuth?.username}`;
const head = (line, headers) =>
  `${line} HTTP/1.1\r\nHost: a\r\n${headers.map((each) => `${each}\r\n`).join('')}\r\n`;
const UPGRADE = ['Connection: Upgrade', 'Upgrade: echo'];

/** Pages and WebSockets. `ran` is called for each that gets past the guard. */
async function site(options?, own?, server = http.createServer()) {
  const ran = vi.fn(greeting);
  guardServer(server, makeAuth(options), own).on('request', (req, res) => res.end(ran(req)));
  new WebSocketServer({ server }).on('connection', (ws, req) => ws.send(ran(req)));
  return { port: await listen(server), ran };
}

const signed = async (port, changes?) => `Authorization: ${sign((await send(port)).challenge, changes)}`;

describe.each([
  ['request', 'GET', '/', []],
  ['checkContinue', 'PUT', '/', ['Expect: 100-continue']],
  ['checkExpectation', 'PUT', '/', ['Expect: more']],
  ['upgrade', 'GET', '/', UPGRADE],
  ['connect', 'CONNECT', 'a:443', []],
])('a listener for %s', (event, method, uri, headers) => {
  it.each(['before', 'after'])(
    'that was added %s the guard runs once, and only for a login',
    async (when) => {
      const listener = vi.fn((req, res) => res.end(greeting(req)));
      const [server, onSuccess] = [http.createServer(), vi.fn()];
      if (when === 'before') server.on(event, listener);
      guardServer(server, makeAuth({ onSuccess }));
      if (when === 'after') server.prependListener(event, listener);
      const port = await listen(server);
      const ask = (...more) =>
        rawClient(port, head(`${method} ${uri}`, [...headers, 'Connection: close', ...more])).closed;

      const refusal = await ask();
      expect(refusal).toMatch(
        /^HTTP\/1.1 401 .*\r\nWWW-Authenticate: Digest .*\r\n\r\nAuthentication is required.\n$/s,
      );
      const header = `Authorization: ${sign(/Digest .*/.exec(refusal)[0], { method, uri })}`;
      expect([await ask(header), await ask(header)]).toEqual([
        expect.stringContaining('Hello, mara'),
        expect.stringContaining('stale=true'),
      ]);
      expect([listener.mock.calls.length, onSuccess.mock.calls.length]).toEqual([1, 1]);
    },
  );
});

it.for(['HTTP', 'HTTPS'])('guards the WebSockets in an area over %s', async (protocol) => {
  const tls = protocol === 'HTTPS' ? certificate() : undefined;
  const { port, ran } = await site({ only: '/private' }, {}, tls && https.createServer(tls));
  const [path, ca] = ['/private/ws', tls?.cert];
  expect((await socketLogin(port, { path, ca, password: 'wrong' })).status).toBe(401);
  expect((await openSocket(port, { path: '/%70rivate/ws', ca })).status).toBe(401);
  expect(ran).not.toHaveBeenCalled();
  expect((await socketLogin(port, { path, ca })).text).toBe('Hello, mara');
  expect((await openSocket(port, { path: '/pub', ca })).text).toBe('Hello, undefined');
});

it('treats a request as the middleware does, and stacks with it', async () => {
  const store = memoryStore();
  const app = express()
    .use('/admin', makeAuth({ store, require: { users: ['kim'] } }))
    .use((req, res) => res.set('Cache-Control', 'public, max-age=5').send(greeting(req)));
  const port = await listen(guardServer(http.createServer(app), makeAuth({ store, authInfo: true })));
  expect(await login(port)).toMatchObject({
    text: 'Hello, mara',
    headers: {
      'cache-control': 'private, max-age=5',
      'authentication-info': expect.stringMatching(/^rspauth/),
    },
  });
  expect((await login(port, { path: '/admin' })).status).toBe(403);
  expect((await login(port, { path: '/admin', username: 'kim', password: 'hunter2' })).text).toBe(
    'Hello, kim',
  );
});

it('lets respond write the refusal of an upgrade, with a realm outside ASCII', async () => {
  const { port } = await site({ realm: '관리자', respond: ({ reason }, req, res) => res.end(`${reason} é`) });
  const { text, challenge, headers } = await openSocket(port);
  expect([text, readParams(challenge).realm, headers.connection]).toEqual([
    'missing é',
    utf8Bytes('관리자'),
    'close',
  ]);
});

it('guards /private.json before Connect, which routes it to the mount /private, but not before Express', async () => {
  const guarded = (server) => guardServer(server, makeAuth({ only: '/private' }));
  const servers = [
    guarded(http.createServer(connect())),
    guarded(http.createServer()).on('request', connect()),
    guarded(http.createServer(express())),
  ];
  const statuses = servers.map(
    async (server) => (await send(await listen(server), { path: '/private.json' })).status,
  );
  expect(await Promise.all(statuses)).toEqual([401, 401, 404]);
});

describe('with a slow provider', () => {
  it.each(['auth', 'auth-int'])('loses no byte of a body under %s', async (qop) => {
    const server = http.createServer((req, res) => req.pipe(res));
    const port = await listen(guardServer(server, makeAuth({ provider: slow, qop })));
    const body = Array.from({ length: 40 }, () => randomBytes(5000).toString('hex'));
    expect((await login(port, { method: 'PUT', body })).text).toBe(body.join(''));
  });

  it('keeps the body of a client that closes after its last byte', async () => {
    const server = guardServer(http.createServer(), makeAuth({ provider: slow }));
    const port = await listen(server);
    const put = head('PUT /', [await signed(port, { method: 'PUT' }), 'Content-Length: 4']);
    rawClient(port, `${put}body`).socket.end();
    const [req] = await once(server, 'request');
    expect(String(await req.toArray())).toBe('body');
  });

  it.each(['auth', 'auth-int'])('loses no byte that follows an upgrade under %s', async (qop) => {
    const server = guardServer(http.createServer(), makeAuth({ provider: slow, qop }));
    server.on('upgrade', (req, socket, first) => (socket.write(first), socket.pipe(socket)));
    const port = await listen(server);
    const { socket, closed } = rawClient(port, `${head('GET /', [...UPGRADE, await signed(port)])}first`);
    const rest = randomBytes(200_000).toString('hex');
    await sleep(20);
    socket.end(rest);
    expect(await closed).toBe(`first${rest}`);
  });

  it.each(['secret', 'wrong'])(
    'takes no harm from clients that reset meanwhile, with the password %s',
    async (password) => {
      const server = http.createServer();
      const { port } = await site({ provider: slow }, {}, server);
      for (const headers of [UPGRADE, ['Content-Length: 9']]) {
        const { socket } = rawClient(port, head('GET /', [...headers, await signed(port, { password })]));
        await sleep(15);
        socket.resetAndDestroy();
      }
      await sleep(150);
      await expect.poll(promisify(server.getConnections.bind(server)), { timeout: 10_000 }).toBe(0);
      expect((await socketLogin(port)).text).toBe('Hello, mara');
    },
  );

  it('refuses an upgrade that is pipelined behind a request that is not answered yet', async () => {
    const { port } = await site({ provider: slow });
    const { closed } = rawClient(port, head('GET /', [await signed(port)]) + head('GET /', UPGRADE));
    expect(await closed).toMatch(/^HTTP\/1.1 401/);
    expect((await login(port)).status).toBe(200);
  });
});

describe('an upgrade with an Origin', () => {
  const origins = ['https://App.example:443/', 'capacitor://localhost'];

  it.each([
    ['https://site.test:8443', 'SITE.test:80', 101],
    ['http://[::1]:3000', '[::1]', 101],
    ['https://app.example', 'site.test', 101],
    ['capacitor://localhost', 'site.test', 101],
    ['http://app.example', 'site.test', 403],
    ['https://other.test', 'site.test', 403],
    ['https://a.site.test', 'site.test', 403],
    ['https://site.test.other.test', 'site.test', 403],
    ['https://site.test, https://other.test', 'site.test', 403],
    ['null', 'null', 403],
    ['file://', '/', 403],
  ])('%s on the host %s gets %d', async (origin, host, status) => {
    const { port, ran } = await site({}, { origins });
    expect((await socketLogin(port, { headers: { origin, host } })).status).toBe(status);
    expect(ran).toHaveBeenCalledTimes(status === 101 ? 1 : 0);
  });

  const headers = { origin: 'https://other.test' };

  it('of another site is a refusal for the hooks, also under sharedCache', async () => {
    const [onSuccess, onFailure] = [vi.fn(), vi.fn()];
    const { port } = await site({ onSuccess, onFailure, sharedCache: true });
    expect((await socketLogin(port, { headers })).text).toContain('origins');
    expect(onFailure.mock.lastCall[0]).toMatchObject({ status: 403, reason: 'forbidden', username: 'mara' });
    expect(onSuccess).not.toHaveBeenCalled();
    expect((await login(port, { headers })).status).toBe(200);
  });

  it('of another site does not pass by its address, but does on an open path', async () => {
    const { port } = await site({ allowFrom: '127.0.0.1', satisfy: 'any', except: '/pub' });
    expect((await openSocket(port, { headers })).status).toBe(403);
    expect((await openSocket(port, { headers, path: '/pub' })).status).toBe(101);
  });
});

describe('address', () => {
  const address = (req) => req.headers['x-real-ip'];

  it("stands in for the socket's, even when it gives none", async () => {
    const { port } = await site({ allowFrom: ['127.0.0.1', '192.0.2.1'], satisfy: 'any' }, { address });
    const statuses = [];
    for (const headers of [
      { 'x-real-ip': '192.0.2.1' },
      { 'x-real-ip': '192.0.2.9' },
      { 'x-real-ip': '' },
      {},
    ])
      statuses.push((await send(port, { headers })).status, (await openSocket(port, { headers })).status);
    expect(statuses).toEqual([200, 101, ...Array(6).fill(401)]);
  });

  it('is the key of throttle, which ends in an error without one', async () => {
    const [limiter, onError] = [new RateLimiterMemory({ points: 1, duration: 60 }), vi.fn()];
    const { port } = await site({ throttle: { limiter } }, { address, onError });
    const from = async (ip, password = 'secret') =>
      (await login(port, { password, headers: ip && { 'x-real-ip': ip } })).status;
    expect([
      await from('192.0.2.1', 'x'),
      await from('192.0.2.1'),
      await from('192.0.2.2'),
      await from(),
    ]).toEqual([401, 429, 200, 500]);
    expect(onError.mock.lastCall[0].code).toBe('DIGEST_AUTH_SETUP');
  });
});

describe('an error', () => {
  const error = new Error('digestAuth: db://app:hush@host');
  const fail = () => {
    throw error;
  };

  it.each([
    [{ provider: fail }, {}],
    [{ provider: async () => fail() }, {}],
    [{ onSuccess: fail }, {}],
    [{ require: () => false, respond: ({ status }, req, res) => (status === 401 ? res.end() : fail()) }, {}],
    [{ allowFrom: '192.0.2.1', satisfy: 'any' }, { address: (req) => req.headers.authorization && fail() }],
  ])('is a 500, and goes to onError as it is: %#', async (options, own) => {
    const onError = vi.fn();
    const { port, ran } = await site(options, { ...own, onError });
    for (const client of [login, socketLogin])
      expect(await client(port)).toMatchObject({ status: 500, text: '' });
    expect(onError.mock.calls).toEqual(Array(2).fill([error, expect.any(http.IncomingMessage)]));
    expect(ran).not.toHaveBeenCalled();
  });

  it.each([undefined, fail, async () => fail()])(
    "gives one warning without the app's text if onError is %s",
    async (onError) => {
      const said = warnings();
      const { port } = await site({ provider: fail }, { onError });
      for (const client of [login, socketLogin]) expect((await client(port)).status).toBe(500);
      expect(said).toEqual([expect.stringMatching(/^guardServer\(\) answered 500: .* failed with Error\.$/)]);
    },
  );
});

it('closes an upgrade whose refusal fails half way', async () => {
  const respond = (refusal, req, res) => (res.write('half'), JSON.parse('{'));
  const { port, ran } = await site({ respond }, { onError() {} });
  expect(await rawClient(port, head('GET /', UPGRADE)).closed).not.toContain('101');
  expect(ran).not.toHaveBeenCalled();
});

describe('over HTTP/2', () => {
  it('guards requests and CONNECT, also with the Origin of a WebSocket', async () => {
    const handler = (req, res) => res.end(greeting(req));
    const server = http2.createServer({ settings: { enableConnectProtocol: true } }, handler);
    const session = http2.connect(`http://127.0.0.1:${await listen(guardServer(server, makeAuth()))}`);
    onTestFinished(() => session.destroy());
    const ask = async (headers) => (await once(session.request(headers).end().resume(), 'response'))[0];
    const answered = async (headers, changes?) =>
      ask({ ...headers, authorization: sign((await ask(headers))['www-authenticate'], changes) });

    expect(await answered({})).toMatchObject({ ':status': 200, 'cache-control': 'private' });
    const socket = { ':method': 'CONNECT', ':protocol': 'websocket', ':path': '/' };
    expect((await ask(socket))[':status']).toBe(405);
    server.on('connect', handler);
    expect((await answered(socket, { method: 'CONNECT' }))[':status']).toBe(200);
    expect(
      (await answered({ ...socket, origin: 'https://other.test' }, { method: 'CONNECT' }))[':status'],
    ).toBe(403);
  });

  it('takes no harm from a client that resets while a slow provider passes, refuses or fails', async () => {
    const provider = vi.fn(({ username }) =>
      sleep(60).then(() => (username === 'fails' ? JSON.parse('{') : { password: 'secret' })),
    );
    const [handler, onError] = [vi.fn((req, res) => res.end()), vi.fn()];
    const port = await listen(guardServer(http2.createServer(handler), makeAuth({ provider }), { onError }));
    const session = http2.connect(`http://127.0.0.1:${port}`);
    onTestFinished(() => session.destroy());
    const [{ 'www-authenticate': challenge }] = await once(session.request().resume(), 'response');
    for (const changes of [{}, { password: 'wrong' }, { username: 'fails' }]) {
      const stream = session.request({ authorization: sign(challenge, changes) }).on('error', () => {});
      await vi.waitUntil(() => provider.mock.calls.length > 0, { timeout: 10_000, interval: 2 });
      provider.mockClear();
      stream.close(http2.constants.NGHTTP2_CANCEL);
    }
    await expect
      .poll(() => [handler.mock.calls.length, onError.mock.calls.length], { timeout: 10_000 })
      .toEqual([1, 1]);
  });

  it("refuses a 'stream' listener, which it could not guard", () => {
    const guard = (server) => guardServer(server, makeAuth());
    expect(() => guard(http2.createServer().on('stream', () => {}))).toThrow('compatibility API');
    expect(() => guard(http2.createServer()).on('stream', () => {})).toThrow('compatibility API');
  });
});

it.each([
  [[express(), makeAuth()], /server must be .*app\.listen\(\) returns/],
  [[net.createServer(), makeAuth()], /server must be an HTTP server/],
  [[makeAuth(), http.createServer()], /server must be/],
  [[http.createServer(), { realm: 'staff' }], /auth must be .*guardServer\(server, digestAuth\(options\)\)/],
  [[http.createServer(), express()], /auth must be/],
  [[http.createServer(), makeAuth(), { origin: 'https://a.test' }], /Did you mean origins/],
  [[http.createServer(), makeAuth(), { address: 'x-real-ip' }], /address must be a function/],
  [[http.createServer(), makeAuth(), { onError: console }], /onError must be a function/],
  ...['*', 'null', 'a.test', 'localhost:3000', 'https://*.a.test', 'https://a.test/app', /a/, null].map(
    (origins) => [[http.createServer(), makeAuth(), { origins }], /origins must be .*Name each in full/],
  ),
])('does not start with a wrong argument: %#', (args, message) => {
  expect(() => guardServer(...args)).toThrow(message);
});
