import { setTimeout as sleep } from 'node:timers/promises';
import Koa from 'koa';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { describe, expect, it, vi } from 'vitest';
import { toResponse } from '../../src/index.js';
import { basic, login, sign, utf8Bytes } from '../helpers/client.js';
import { fakeRequest, listen, makeAuth } from '../helpers/site.js';

async function signed(auth, url, changes = {}, init = {}, known?) {
  const challenge = (await auth.verify(new Request(url), known)).headers['WWW-Authenticate'];
  return new Request(url, {
    ...init,
    duplex: 'half',
    headers: {
      ...init.headers,
      authorization: sign(challenge, { method: init.method ?? 'GET', ...changes }),
    },
  });
}

it('passes a right header, and hands the Request to callbacks', async () => {
  const onSuccess = vi.fn();
  const auth = makeAuth({ onSuccess });
  const request = await signed(auth, 'http://a.test/');
  expect((await auth.verify(request)).user.username).toBe('mara');
  expect(onSuccess.mock.calls[0][1]).toBe(request);
  expect((await auth.verify(request.clone())).reason).toBe('replay');
});

it.each([
  ['/a/../b', '/a/../b', true],
  ['/a/%2e/b', '/a/%2e/b', true],
  ['/a\\b', '/a\\b', true],
  ['//a//b', '//a//b', true],
  [`/{a}"b"?q='x'&r=\\`, `/{a}"b"?q='x'&r=\\`, true],
  ['/caf\xc3\xa9', '/caf\xc3\xa9', true],
  ['/caf%C3%A9', '/caf\xc3\xa9', true],
  ['/a?', '/a?', true],
  ['/b', 'https://a.test/a/../b', true],
  ['/b', 'http://b.test/a/../b', false],
  ['/b', '//a.test/b', false],
  ['/b', 'b', false],
  ['/', '*', false],
  ['/a', '/a/../b', false],
  ['/a', '/a#b', false],
  ['/a', '/a ', false],
  ['/a/b', '/a%2Fb', false],
  ['/a?x=1', '/a', false],
])('the target %s with the uri %s passes: %s', async (target, uri, ok) => {
  const auth = makeAuth();
  const outcome = await auth.verify(await signed(auth, `http://a.test${target}`, { uri }));
  expect(outcome.reason).toBe(ok ? undefined : 'uri-mismatch');
});

describe('what the host knows better', () => {
  it.each([
    [
      'a fetch Request',
      (authorization) => new Request('http://a.test/_auth', { headers: authorization && { authorization } }),
    ],
    ['a Node request', (authorization) => fakeRequest(authorization, { url: '/_auth', ip: '192.0.2.9' })],
  ])('wins over %s and over requestUri', async (_, make) => {
    const auth = makeAuth({ requestUri: () => '/other', allowFrom: '192.0.2.1' });
    const known = { method: 'POST', uri: '/한?x', address: '192.0.2.1' };
    const challenge = (await auth.verify(make(), known)).headers['WWW-Authenticate'];
    const reason = async (changes, more?) =>
      (
        await auth.verify(make(sign(challenge, { method: 'POST', uri: '/%ED%95%9C?x', ...changes })), {
          ...known,
          ...more,
        })
      ).reason;
    expect(await reason({ method: 'GET' })).toBe('wrong-password');
    expect(await reason({ uri: '/a/../%ED%95%9C?x' })).toBe('uri-mismatch');
    expect(await reason({}, { address: '192.0.2.2' })).toBe('forbidden');
    expect(await reason({})).toBeUndefined();
  });

  it.each([
    [{ allowFrom: '192.0.2.1', satisfy: 'any' }, 'allowFrom'],
    [{ throttle: { limiter: new RateLimiterMemory({ points: 5, duration: 60 }) } }, 'throttle'],
  ])('includes the address, which no header can give: %#', async (options, name) => {
    const request = new Request('http://a.test/', { headers: { 'x-forwarded-for': '192.0.2.1' } });
    await expect(makeAuth(options).verify(request)).rejects.toThrow(
      new RegExp(`${name} needs .*\\{ address \\}`),
    );
  });

  it.each([null, 'POST', { url: '/' }, { uri: ['/'] }, { address: '' }, { method: 5 }])(
    'is checked: %j',
    async (known) => {
      await expect(makeAuth().verify(fakeRequest(), known)).rejects.toThrow(TypeError);
    },
  );
});

it('takes Basic on an https URL alone, and throttles by its own key with no address', async () => {
  const throttle = {
    limiter: new RateLimiterMemory({ points: 1, duration: 60 }),
    key: (req) => new URL(req.url).host,
  };
  const auth = makeAuth({ basic: true, throttle });
  const reasons = [];
  for (const [scheme, password] of [
    ['http', 'secret'],
    ['https', 'secret'],
    ['https', 'x'],
    ['https', 'secret'],
  ]) {
    reasons.push(
      (
        await auth.verify(
          new Request(`${scheme}://a.test/`, { headers: { authorization: basic(`mara:${password}`) } }),
        )
      ).reason,
    );
  }
  expect(reasons).toEqual(['missing', undefined, 'wrong-password', 'forbidden']);
});

it('turns a refusal into a Response, and nothing else', async () => {
  const auth = makeAuth({ realm: '관리자', algorithm: ['MD5', 'SHA-256'] });
  const pending = auth.verify(new Request('http://a.test/'));
  const refusal = await pending;
  const response = toResponse(refusal);
  expect([response.status, await response.text()]).toEqual([401, 'Authentication is required.\n']);
  expect(response.headers.get('www-authenticate')).toBe(refusal.headers['WWW-Authenticate'].join(', '));
  expect(response.headers.get('www-authenticate')).toContain(utf8Bytes('관리자'));
  for (const other of [undefined, pending, { ok: true, headers: {} }])
    expect(() => toResponse(other)).toThrow(/outcome.ok is false/);
});

it.each([
  undefined,
  null,
  'http://a.test/',
  {},
  new URL('http://a.test/'),
  new Headers(),
  new Response(),
  { req: fakeRequest() },
  { method: 'GET', url: '/' },
  Promise.resolve(),
])('says what to pass in place of %s', async (wrong) => {
  const error = await makeAuth()
    .verify(wrong)
    .catch((thrown) => thrown);
  expect(error).toBeInstanceOf(TypeError);
  expect(error.message).toMatch('ctx.req');
});

it("works with Koa's context, or says what to pass", async () => {
  async function through(guard) {
    const app = new Koa().use((ctx, next) => next().catch((error) => (ctx.body = error.message))).use(guard);
    return (await login(await listen(app.callback()), { method: 'POST', body: 'x' })).text;
  }
  const guard = (auth) => async (ctx) => {
    const { headers, user } = await auth.verify(ctx);
    ctx.set(headers);
    ctx.body = user?.username ?? '';
  };
  expect(await through(guard(makeAuth()))).toBe('mara');
  expect(await through(guard(makeAuth({ qop: 'auth-int' })))).toMatch('ctx.req');
  expect(() => makeAuth()({}, () => {})).toThrow('call its verify()');
});

describe('auth-int', () => {
  const streamOf = (chunks, close = true) => {
    const rest = chunks.values();
    return new ReadableStream({
      pull(controller) {
        const { done, value } = rest.next();
        if (!done) controller.enqueue(Buffer.from(value));
        else if (close) controller.close();
        else return new Promise(() => {});
      },
    });
  };
  const post = (auth, text, body = text, init = {}) =>
    signed(auth, 'http://a.test/', { body: text }, { method: 'POST', body, ...init });
  const JSON_TEXT = JSON.stringify({ text: 'x'.repeat(20_000) });

  it.each([
    ['text', () => JSON_TEXT],
    ['a few chunks', () => streamOf(JSON_TEXT.match(/.{1,7000}/g))],
    ['one-byte chunks', () => streamOf([...JSON_TEXT])],
  ])('leaves a body of %s for every reader', async (_, body) => {
    const auth = makeAuth({ qop: 'auth-int' });
    for (const read of [
      (r) => r.text(),
      async (r) => JSON.stringify(await r.clone().json()),
      (r) => new Response(r.body).text(),
    ]) {
      const request = await post(auth, JSON_TEXT, body());
      expect([(await auth.verify(request)).ok, request.bodyUsed]).toEqual([true, false]);
      expect(await read(request)).toBe(JSON_TEXT);
    }
  });

  it('refuses a changed body, and passes none at all', async () => {
    const auth = makeAuth({ qop: 'auth-int' });
    expect((await auth.verify(await post(auth, 'pay 1', 'pay 9'))).reason).toBe('wrong-password');
    expect((await auth.verify(await signed(auth, 'http://a.test/'))).ok).toBe(true);
  });

  it('is refused under forward auth, where the body is not there', async () => {
    const auth = makeAuth({ qop: 'auth-int' });
    await expect(auth.verify(fakeRequest(), { method: 'POST' })).rejects.toThrow(
      "auth-int needs the client's body",
    );
    expect((await auth.verify(fakeRequest(), { method: 'HEAD' })).reason).toBe('missing');
  });

  it('holds its limits without a Content-Length, or with a false one', async () => {
    const auth = makeAuth({ qop: 'auth-int', bodyLimit: 4, bodyMemory: 6 });
    const status = async (...args) => (await auth.verify(await post(auth, ...args))).status;
    expect(await status('12345', streamOf([...'12345'], false))).toBe(413);
    expect(await status('12345', '12345', { headers: { 'content-length': '1' } })).toBe(413);

    const client = new AbortController();
    const request = await post(auth, '1234', streamOf(['1234'], false), { signal: client.signal });
    const open = auth.verify(request);
    await sleep(20);
    expect(await status('123')).toBe(503);
    client.abort();
    // This also holds the request, as a server would. One that is collected never hears of the abort.
    expect(request.signal.aborted).toBe(true);
    await expect(open).rejects.toMatchObject({ status: 400 });
    for (let i = 0; i < 3; i++) expect(await status('1234')).toBeUndefined();
  });

  it('ends in an error for a body that was read before, or that breaks', async () => {
    const auth = makeAuth({ qop: 'auth-int' });
    const used = await post(auth, '', 'taken');
    await used.text();
    await expect(auth.verify(used)).rejects.toThrow('Mount digestAuth() first');
    const broken = new ReadableStream({ pull: (controller) => controller.error(new Error('reset')) });
    await expect(auth.verify(await post(auth, '', broken))).rejects.toThrow('reset');
  });
});
