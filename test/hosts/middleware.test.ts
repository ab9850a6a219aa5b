import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import connect from 'connect';
import cors from 'cors';
import express5 from 'express';
import express4 from 'express4';
import request from 'supertest';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { login, readParams, send, sign, utf8Bytes } from '../helpers/client.js';
import {
  expectError,
  expectPassed,
  expectRefused,
  fakeRequest,
  listen,
  makeAuth,
  site,
  warnings,
} from '../helpers/site.js';

const greeter = () => vi.fn((req, res) => res.end(`hello ${req.digestAuth?.username}`));

async function expectGuarded(app, path, handler) {
  const port = await listen(app);
  expect((await send(port, { path })).status).toBe(401);
  expect((await login(port, { path, password: 'wrong' })).status).toBe(401);
  expect((await login(port, { path, uri: '/cart' })).status).toBe(400);
  expect(handler).not.toHaveBeenCalled();
  expect((await login(port, { path })).text).toBe('hello mara');
}

describe.each([
  ['Express 5', express5],
  ['Express 4', express4],
])('%s', (_, express) => {
  const { Router } = express;

  it.each([
    ['app-wide', (auth, handler) => express().use(auth).get('/shop/a/cart', handler)],
    ['mounted', (auth, handler) => express().use('/shop', auth).get('/shop/a/cart', handler)],
    ['per route', (auth, handler) => express().get('/shop/a/cart', auth, handler)],
    ['in a router', (auth, handler) => express().use('/shop', Router().use(auth).get('/a/cart', handler))],
    [
      'in nested routers',
      (auth, h) => express().use('/shop', Router().use('/a', Router().get('/cart', auth, h))),
    ],
  ])('guards a handler %s', async (_, build) => {
    const handler = greeter();
    await expectGuarded(build(makeAuth(), handler), '/shop/a/cart', handler);
  });

  it.each([undefined, null, false, 'route', 'router'])(
    'lets nobody in when a provider throws %j',
    async (thrown) => {
      const handler = greeter();
      const auth = makeAuth({ provider: () => Promise.reject(thrown) });
      const app = express().use(Router().get('/', auth, handler).get('/', handler), handler);
      expect((await login(await listen(app))).status).toBe(500);
      expect(handler).not.toHaveBeenCalled();
    },
  );

  it('adds digestAuth to the request and changes nothing else in sight', async () => {
    let before, after;
    const auth = makeAuth();
    const app = express().use('/shop', (req, res) => {
      before = { ...req };
      auth(req, res, () => {
        after = { ...req };
        res.end();
      });
    });
    expect((await login(await listen(app), { path: '/shop/cart' })).status).toBe(200);
    const keys = new Set([...Object.keys(before), ...Object.keys(after)]);
    expect([...keys].filter((key) => before[key] !== after[key])).toEqual(['digestAuth']);
  });

  it('keeps Authentication-Info on a 404', async () => {
    const { status, headers } = await login(await listen(express().use(makeAuth({ authInfo: true }))));
    expect(status).toBe(404);
    expect(headers['authentication-info']).toMatch(/^rspauth="\w{32}"/);
  });

  it('protects a CORS preflight unless cors() runs first or skip says so', async () => {
    const handler = greeter();
    const preflight = (...layers) =>
      request(express().use(...layers, handler))
        .options('/')
        .set({ origin: 'https://app.test', 'access-control-request-method': 'PUT' });
    expect((await preflight(makeAuth(), cors())).status).toBe(401);
    expect((await preflight(cors(), makeAuth())).status).toBe(204);
    expect((await preflight(makeAuth({ skip: (req) => req.method === 'OPTIONS' }), cors())).status).toBe(204);
    const refused = await request(express().use(cors(), makeAuth(), handler)).get('/');
    expect(refused).toMatchObject({ status: 401, headers: { 'access-control-allow-origin': '*' } });
    expect(handler).not.toHaveBeenCalled();
  });
});

it('guards a mounted handler in Connect', async () => {
  const handler = greeter();
  await expectGuarded(connect().use('/shop', makeAuth()).use('/shop', handler), '/shop/cart', handler);
});

describe('next()', () => {
  async function signedRequest(auth) {
    return fakeRequest(sign((await auth.verify(fakeRequest())).headers['WWW-Authenticate']));
  }

  it('is called before the middleware returns, when nothing waits', async () => {
    const auth = makeAuth();
    const next = vi.fn();
    auth(await signedRequest(auth), {}, next);
    expect(next.mock.calls).toEqual([[]]);
  });

  it('is not called again for what the app throws', async () => {
    const auth = makeAuth();
    const req = await signedRequest(auth);
    const next = vi.fn(() => JSON.parse('{'));
    expect(() => auth(req, {}, next)).toThrow(SyntaxError);
    expect(next).toHaveBeenCalledOnce();
  });

  it('gets an error when the response has been sent meanwhile', async () => {
    const auth = makeAuth({ provider: () => sleep(5, undefined) });
    const next = vi.fn();
    await login(await listen((req, res) => (auth(req, res, next), res.writableEnded || res.end())));
    await vi.waitFor(() => expect(next.mock.calls).toEqual([[expect.any(Error)]]));
  });

  const failures = {
    throws: (value) => () => {
      throw value;
    },
    rejects: (value) => () => Promise.reject(value),
  };
  const callbacks = [
    'provider',
    'skip',
    'require',
    'requestUri',
    'queryStringHack',
    'onSuccess',
    'onFailure',
    'respond',
  ];

  it.each([...callbacks, 'bindTo'].flatMap((name) => Object.keys(failures).map((how) => [name, how])))(
    'gets one real Error when %s %s',
    async (name, how) => {
      for (const value of [undefined, 'route', new RangeError('mine')]) {
        const callback = failures[how](value);
        // Both sites use the process's own store, so that one takes the nonces of the other.
        const app = await site({
          store: undefined,
          ...(name === 'bindTo' ? { nonceFormat: { bindTo: callback } } : { [name]: callback }),
        });
        const authorization = sign(await (await site({ store: undefined })).challenge(), {
          password: /onFailure|respond/.test(name) ? 'wrong' : 'secret',
        });
        expectError(await app.send({ authorization, path: name === 'queryStringHack' ? '/?q' : '/' }));
      }
    },
  );
});

describe('verify()', () => {
  it('gives outcomes', async () => {
    const auth = makeAuth({ algorithm: ['MD5', 'SHA-256'] });
    const refusal = await auth.verify(fakeRequest());
    expect(refusal).toStrictEqual({
      ok: false,
      status: 401,
      reason: 'missing',
      message: 'Authentication is required.',
      headers: {
        'WWW-Authenticate': [expect.stringContaining('MD5'), expect.stringContaining('SHA-256')],
        'Cache-Control': 'no-store',
      },
    });
    const req = fakeRequest(sign(refusal.headers['WWW-Authenticate']));
    expect(await auth.verify(req)).toStrictEqual({ ok: true, user: req.digestAuth, headers: {} });
    expect(req.digestAuth.username).toBe('mara');
  });

  it('rejects with an Error, and leaves no user behind', async () => {
    const auth = makeAuth({ onSuccess: () => Promise.reject('no') });
    const req = fakeRequest(sign((await auth.verify(fakeRequest())).headers['WWW-Authenticate']));
    await expect(auth.verify(req)).rejects.toMatchObject({ name: 'Error', cause: 'no' });
    expect(req.digestAuth).toBeUndefined();
  });

  it.each(['auth', 'auth-int'])('guards a WebSocket upgrade with qop %s', async (qop) => {
    const auth = makeAuth({ qop });
    const sockets = new WebSocketServer({ noServer: true });
    const server = http.createServer().on('upgrade', async (req, socket, head) => {
      const { ok, user, headers } = await auth.verify(req);
      if (ok) sockets.handleUpgrade(req, socket, head, (ws) => ws.send(user.username, () => ws.close()));
      else socket.end(`HTTP/1.1 401 No\r\nWWW-Authenticate: ${headers['WWW-Authenticate']}\r\n\r\n`);
    });
    const url = `ws://127.0.0.1:${await listen(server)}/feed`;
    const [, refused] = await once(new WebSocket(url), 'unexpected-response');
    const headers = { authorization: sign(refused.headers['www-authenticate'], { uri: '/feed' }) };
    expect(String((await once(new WebSocket(url, { headers }), 'message'))[0])).toBe('mara');
    expect((await once(new WebSocket(url, { headers }), 'unexpected-response'))[1].statusCode).toBe(401);
  });
});

describe('hooks', () => {
  it('tells onSuccess of logins alone', async () => {
    const onSuccess = vi.fn();
    const app = await site({ onSuccess, skip: (req) => req.url === '/open' });
    await app.send({ path: '/open' });
    await app.login({ password: 'wrong' });
    const { user } = await app.login();
    expect(onSuccess.mock.calls).toEqual([[user, expect.any(http.IncomingMessage)]]);
  });

  it('calls respond with the status and headers set', async () => {
    const app = await site({ respond: (refusal, req, res) => res.end(`${refusal.status} ${req.url}`) });
    const response = await app.send({ path: '/x' });
    expectRefused(response, 401, 'missing');
    expect(response.text).toBe('401 /x');
  });

  it.each(['end', 'write'])(
    'keeps a Korean realm whole when respond passes a string to %s',
    async (method) => {
      const app = await site({ realm: '관리자', respond: (_, req, res) => (res[method]('거부'), res.end()) });
      const { challenge, text } = await app.send();
      expect([readParams(challenge).realm, text]).toEqual([utf8Bytes('관리자'), '거부']);
    },
  );

  it.each([
    [
      'rejects',
      async (refusal, req, res, next) => (next(new Error('mine')), await sleep(1), JSON.parse('hush')),
    ],
    ['throws', (refusal, req, res, next) => (next(new Error('mine')), JSON.parse('hush'))],
  ])('warns, and calls next once, when respond hands on and then %s', async (_, respond) => {
    const seen = warnings();
    expectError(await (await site({ respond, skip: async () => false })).send(), 'mine');
    await expect.poll(() => seen).toEqual([expect.stringMatching(/^respond failed with SyntaxError/)]);
    expect(seen[0]).not.toContain('hush');
  });

  it('lets respond hand an error on, once', async () => {
    const app = await site({ respond: ({ reason }, req, res, next) => (next(new Error(reason)), next()) });
    expectError(await app.send(), 'missing');
  });
});

describe('proxy mode', () => {
  it('uses 407 and the Proxy-* headers, and ignores Authorization', async () => {
    const app = await site({ proxy: true, authInfo: true });
    const path = 'http://origin.test/a';
    const refused = await app.send({ path });
    expectRefused(refused, 407, 'missing');
    expect(refused.headers).not.toHaveProperty('www-authenticate');
    const signed = (uri, nc) => sign(refused.challenge, { uri, nc });
    expectRefused(await app.send({ path, authorization: signed(path, 1) }), 407, 'missing');

    const through = (value) => app.send({ path, headers: { 'proxy-authorization': value } });
    expect((await through(signed(path, 1))).headers['proxy-authentication-info']).toMatch('rspauth');
    expectPassed(await through(signed('/a', 2)));
    expectRefused(await through(signed('/a', 2)), 407, 'replay');
    expectRefused(await through(signed('http://other.test/a', 3)), 407, 'uri-mismatch');
  });

  it('verifies CONNECT against its host and port', async () => {
    const auth = makeAuth({ proxy: true });
    const outcomes = [];
    const server = http.createServer().on('connect', async (req, socket) => {
      outcomes.push(await auth.verify(req));
      socket.end('HTTP/1.1 200 Done\r\n\r\n');
    });
    const port = await listen(server);
    async function tunnel(path, headers) {
      await once(
        http.request({ host: '127.0.0.1', port, method: 'CONNECT', path, headers }).end(),
        'connect',
      );
      return outcomes.at(-1);
    }
    const { status, headers } = await tunnel('a.test:443');
    const answer = {
      'proxy-authorization': sign(headers['Proxy-Authenticate'], { method: 'CONNECT', uri: 'a.test:443' }),
    };
    expect(status).toBe(407);
    expect(await tunnel('a.test:22', answer)).toMatchObject({ ok: false, reason: 'uri-mismatch' });
    expect(await tunnel('a.test:443', answer)).toMatchObject({ ok: true });
  });
});

describe('HTTP/2', () => {
  async function http2Site(options) {
    const auth = makeAuth(options);
    const echo = vi.fn(async (req, res) => res.end(Buffer.concat(await req.toArray())));
    const server = http2.createServer((req, res) =>
      auth(req, res, (error) => (error ? res.writeHead(500).end() : echo(req, res))),
    );
    const origin = `http://127.0.0.1:${await listen(server)}`;
    const client = http2.connect(origin);
    onTestFinished(() => client.destroy());
    async function post(authorization, body = '') {
      const stream = client.request({ ':method': 'POST', ':path': '/a', authorization }).end(body);
      const [headers] = await once(stream, 'response');
      let text = '';
      await once(
        stream.on('data', (chunk) => (text += chunk)),
        'end',
      );
      return { status: headers[':status'], challenge: headers['www-authenticate'], text };
    }
    const { challenge } = await post();
    return {
      origin,
      echo,
      post,
      answer: (changes) => sign(challenge, { method: 'POST', uri: '/a', ...changes }),
    };
  }

  it('guards the compatibility API, with :authority as the host', async () => {
    const { origin, echo, post, answer } = await http2Site();
    expect((await post(answer({ password: 'wrong' }))).status).toBe(401);
    expect(echo).not.toHaveBeenCalled();
    expect((await post(answer({ uri: `${origin}/a` }))).status).toBe(200);
  });

  it.each([0, 5, 300_000])('hashes and keeps a body of %i bytes', async (size) => {
    const { echo, post, answer } = await http2Site({ qop: 'auth-int', bodyLimit: 400_000 });
    const body = 'x'.repeat(size);
    expect((await post(answer({ body }), `${body}y`)).status).toBe(401);
    expect((await post(answer({ body }), 'x'.repeat(900_000))).status).toBe(413);
    expect(echo).not.toHaveBeenCalled();
    expect(await post(answer({ body }), body)).toMatchObject({ status: 200, text: body });
  });
});
