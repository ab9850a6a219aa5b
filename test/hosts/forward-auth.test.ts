// The handler alone. test/interop/proxies.test.ts puts it behind the real proxies.
import { rmSync } from 'node:fs';
import { createServer } from 'node:http';
import express from 'express';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { expect, it, vi } from 'vitest';
import { forwardAuth, keyValue, staticUsers } from '../../src/index.js';
import { basic, send, sign } from '../helpers/client.js';
import { entry, tempFile } from '../helpers/files.js';
import { listen, makeAuth, warnings } from '../helpers/site.js';

const QUESTION = { method: 'POST', uri: '/a?b=1', host: 'site.test', proto: 'http', for: '192.0.2.1' };

async function service(options?, wrap = (handler) => handler, own?) {
  const port = await listen(wrap(forwardAuth(makeAuth(options), own)));
  const ask = (facts?, authorization?, more?) => {
    const given = Object.entries({ ...QUESTION, ...facts }).filter(([, value]) => value !== undefined);
    const headers = Object.fromEntries(given.map(([name, value]) => [`x-forwarded-${name}`, value]));
    return send(port, { path: '/question', headers: { ...headers, ...more }, authorization });
  };
  const answer = async (changes?) =>
    sign((await ask()).challenge, { method: 'POST', uri: QUESTION.uri, ...changes });
  return { ask, answer };
}

it('passes a login for the forwarded request, once, and lets no answer be stored', async () => {
  const { ask, answer } = await service({ authInfo: true });
  const header = await answer();
  const replies = [];
  for (const facts of [{ uri: '/other' }, { method: 'DELETE' }, {}, {}])
    replies.push(await ask(facts, header));
  expect(replies.map(({ status }) => status)).toEqual([403, 401, 204, 401]);
  expect(replies.map(({ headers }) => headers['x-user'])).toEqual([undefined, undefined, 'mara', undefined]);
  expect(replies.map(({ headers }) => headers['cache-control'])).toEqual(Array(4).fill('no-store'));
  expect(replies[2].headers['authentication-info']).toMatch(/^rspauth=/);
});

it('sends the name percent-encoded, or empty without a login', async () => {
  const username = 'zoë, 김 %';
  const { ask, answer } = await service({ provider: staticUsers({ [username]: 'secret' }), except: '/pub' });
  expect((await ask({}, await answer({ username }))).headers['x-user']).toBe('zo%C3%AB%2C%20%EA%B9%80%20%25');
  expect(await ask({ uri: '/pub' }, undefined, { 'x-user': 'root' })).toMatchObject({
    status: 204,
    headers: { 'x-user': '' },
  });
});

it('shows callbacks the forwarded request, under Express too', async () => {
  const seen = [];
  const skip = ({ method, url, ip, secure, headers }) =>
    void seen.push([method, url, ip, secure, headers.host]);
  for (const wrap of [undefined, (handler) => express().use('/question', handler)])
    await (await service({ skip }, wrap)).ask({ proto: 'https' });
  expect(seen).toEqual(Array(2).fill(['POST', '/a?b=1', '192.0.2.1', true, 'site.test']));
});

it('believes the last forwarded address, and no other header or the socket', async () => {
  const { ask } = await service({ allowFrom: ['192.0.2.9', '127.0.0.1'], satisfy: 'any', except: '/pub' });
  expect((await ask({ for: '192.0.2.1, 192.0.2.9' })).status).toBe(204);
  const forged = { 'x-real-ip': '192.0.2.9', forwarded: 'for=192.0.2.9', 'x-original-uri': '/pub' };
  for (const address of ['192.0.2.9, 192.0.2.1', '192.0.2.9,', undefined])
    expect((await ask({ for: address }, undefined, forged)).status).toBe(401);
});

it('takes Basic only if the client came over TLS, and an absolute uri only for its host', async () => {
  const { ask, answer } = await service({ basic: true });
  expect((await ask({ proto: 'https' }, basic('mara:secret'))).status).toBe(204);
  expect((await ask({}, basic('mara:secret'))).status).toBe(401);
  expect((await ask({}, await answer({ uri: 'http://site.test/a?b=1' }))).status).toBe(204);
  expect((await ask({}, await answer({ uri: 'http://other.test/a?b=1' }))).status).toBe(403);
});

it('answers 403 for a malformed header and for a blocked client', async () => {
  const { ask, answer } = await service({
    throttle: { limiter: new RateLimiterMemory({ points: 1, duration: 60 }) },
  });
  expect((await ask({}, 'Digest ,=')).status).toBe(403);
  expect((await ask({}, await answer({ password: 'wrong' }))).status).toBe(401);
  expect((await ask({}, await answer())).status).toBe(403);
  expect((await ask({ for: '192.0.2.2' }, await answer())).status).toBe(204);
});

it('never passes auth-int, not even for an empty body', async () => {
  const { ask, answer } = await service({ qop: ['auth', 'auth-int'] });
  for (const method of ['GET', 'POST'])
    expect((await ask({ method }, await answer({ method, qop: 'auth-int' }))).status).toBe(401);
  expect((await ask({}, await answer())).status).toBe(204);
});

it.each([{ method: undefined }, { uri: undefined }, { uri: '' }, { uri: ['/pub', '/a'] }])(
  'answers 500 to a question with %o, and says why',
  async (facts) => {
    const said = warnings();
    const { ask } = await service({ skip: () => true });
    expect(await ask(facts)).toMatchObject({ status: 500, headers: { 'cache-control': 'no-store' } });
    expect(said).toEqual([expect.stringMatching(/must set one X-Forwarded-(Method|Uri)/)]);
  },
);

it("answers 500 when a provider fails, and does not repeat the provider's words", async () => {
  const said = warnings();
  const { ask, answer } = await service({
    provider: () => Promise.reject(new RangeError('postgres://hush')),
  });
  for (let i = 0; i < 2; i++) expect(await ask({}, await answer())).toMatchObject({ status: 500, text: '' });
  expect(said).toEqual([expect.stringMatching(/failed with RangeError\.$/)]);
});

it.each([
  new Error('Cannot read users from db://app:hush@host'),
  new Error('digestAuth: hush'),
  Object.assign(new Error('hush'), { name: 'hush', code: 'ENOENT' }),
  Object.assign(new Error('hush'), { code: 'DIGEST_AUTH_SETUP' }),
])(
  "warns with none of the app's text, however it looks, and gives onError the error itself: %#",
  async (error) => {
    const [said, onError] = [warnings(), vi.fn()];
    for (const own of [undefined, { onError }]) {
      const { ask, answer } = await service({ provider: () => Promise.reject(error) }, undefined, own);
      expect((await ask({}, await answer())).status).toBe(500);
    }
    expect(said).toEqual([expect.not.stringContaining('hush')]);
    expect(onError).toHaveBeenCalledExactlyOnceWith(error, expect.objectContaining({ url: QUESTION.uri }));
  },
);

it("warns with none of a limiter's or a store's text, but names a file that has gone", async () => {
  const [said, file] = [warnings(), tempFile(entry('mara'))];
  const get = () => Promise.reject(new Error('redis://hush'));
  for (const options of [
    { throttle: { limiter: { get, consume: get } } },
    { provider: keyValue({ get }) },
    { provider: file },
  ]) {
    const { ask, answer } = await service(options);
    if (options.provider === file) rmSync(file);
    await expect.poll(async () => (await ask({}, await answer())).status).toBe(500);
  }
  expect(said).toEqual([
    expect.stringMatching(/failed with DIGEST_AUTH_STORE_FAILED\.$/),
    expect.stringMatching(/failed with Error\.$/),
    expect.stringContaining(`Cannot read ${file}`),
  ]);
});

it.each(['/app/private', '/private'])(
  'gives requestUri the forwarded target, and guards %s',
  async (only) => {
    const requestUri = (req) => `/app${req.originalUrl}`;
    for (const wrap of [undefined, (handler) => express().use('/question', handler)]) {
      const { ask } = await service({ only, requestUri }, wrap);
      const facts = { method: 'GET', uri: '/private/a' };
      const { challenge } = await ask(facts);
      expect((await ask(facts, sign(challenge, { uri: '/private/a' }))).status).toBe(403);
      expect((await ask(facts, sign(challenge, { uri: '/app/private/a' }))).status).toBe(204);
      expect((await ask({ uri: '/private.css' })).status).toBe(204);
    }
  },
);

it.each(['X_User', 'x_USER', 'X.User', 'X~User'])(
  'refuses a question with %s, even for an open path',
  async (name) => {
    const { ask, answer } = await service({ except: '/pub' });
    expect((await ask({}, await answer(), { [name]: 'admin' })).status).toBe(403);
    expect((await ask({ uri: '/pub' }, undefined, { [name]: '' })).status).toBe(403);
    expect((await ask({ uri: '/pub' }, undefined, { x_user_id: '1' })).status).toBe(204);
  },
);

it.each([
  [undefined, 900, 204],
  [undefined, 1100, 403],
  [50, 60, 403],
  [2000, 1100, 204],
  [0, 1100, 204],
])('with maxHeadersCount %s, answers %d headers with %d', async (maxHeadersCount, count, status) => {
  const server = (handler) =>
    Object.assign(createServer(handler), maxHeadersCount !== undefined && { maxHeadersCount });
  const { ask } = await service({ except: '/pub' }, server);
  const { status: seen } = await ask({ uri: '/pub' }, undefined, { host: 'a', a: Array(count).fill('b') });
  // Later versions of Node refuse such a request themselves.
  expect(seen === 431 ? 403 : seen).toBe(status);
});

it('does not start with options in place of an instance', () => {
  expect(() => forwardAuth({ realm: 'staff' })).toThrow('Use forwardAuth(digestAuth(options))');
});

it.each([
  [undefined, '192.0.2.1, 10.0.0.1', '10.0.0.1'],
  ['10.0.0.1', '10.0.0.9, 192.0.2.1:80, 10.0.0.1', '192.0.2.1'],
  ['uniquelocal', '192.0.2.1, 192.168.0.1, 10.0.0.1', '192.0.2.1'],
  ['10.0.0.1', '10.0.0.1, 192.0.2.2', '192.0.2.2'],
  ['10.0.0.1', 'unknown, 10.0.0.1', undefined],
  ['loopback', undefined, undefined],
])('with trustProxy %j, takes %j for the client %s', async (trustProxy, named, ip) => {
  const skip = vi.fn((req) => req.ip);
  await (await service({ skip }, undefined, { trustProxy })).ask({ for: named });
  expect(skip.mock.results.map(({ value }) => value)).toEqual([ip]);
});

it.each([true, 'balancer', []])('does not start with trustProxy %j', (trustProxy) => {
  expect(() => forwardAuth(makeAuth(), { trustProxy })).toThrow(/forwardAuth: trustProxy must/);
});
