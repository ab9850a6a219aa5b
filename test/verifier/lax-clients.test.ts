// What Apache allows clients, and so we do.
import http from 'node:http';
import express from 'express';
import methodOverride from 'method-override';
import { describe, expect, it } from 'vitest';
import { memoryStore } from '../../src/index.js';
import { hash, login, readParams, send, sign, utf8Bytes } from '../helpers/client.js';
import { ha1Of } from '../helpers/files.js';
import {
  SECRET,
  expectPassed,
  expectRefused,
  fakeRequest,
  listen,
  makeAuth,
  session,
  site,
  warnings,
} from '../helpers/site.js';
import { headerCheckContract } from './header-check.js';

describe("ncCheck: 'header'", () => headerCheckContract(() => memoryStore()));

it("calls a header stale once a full store has dropped it, under ncCheck: 'header'", async () => {
  const { answer } = await session({ ncCheck: 'header', store: memoryStore({ size: '4K' }) });
  expectPassed(await answer());
  for (let nc = 2; nc < 30; nc++) await answer({ nc });
  expectRefused(await answer(), 401, 'stale');
});

describe('-sess', () => {
  it.each(['MD5-sess', 'SHA-256-sess'])(
    'takes the %s key of the first cnonce or of its own, and of no other',
    async (algorithm) => {
      const { challenge, answer } = await session({ algorithm, authInfo: true });
      expectRefused(await answer({ cnonce: 'guess', password: 'wrong' }), 401, 'wrong-password');
      expectRefused(await answer({ keyCnonce: 'undefined' }), 401, 'wrong-password');
      expectPassed(await answer({ cnonce: 'f\xe9rst' }));
      expectPassed(await answer({ nc: 2, cnonce: 'second' }));
      const third = await answer({ nc: 3, cnonce: 'third', keyCnonce: 'f\xe9rst' });
      expectPassed(third);
      for (const changes of [
        { keyCnonce: 'second' },
        { keyCnonce: 'guess' },
        { keyCnonce: 'f\xe9rst', password: 'wrong' },
      ]) {
        expectRefused(await answer({ nc: 4, cnonce: 'fourth', ...changes }), 401, 'wrong-password');
      }

      const { nonce } = readParams(challenge);
      const key = hash(
        algorithm,
        `${ha1Of('mara', 'secret', 'staff', algorithm)}:${nonce}:f\xe9rst`,
        'latin1',
      );
      const rspauth = hash(algorithm, `${key}:${nonce}:00000003:third:auth:${hash(algorithm, ':/')}`);
      expect(readParams(third.headers['authentication-info']).rspauth).toBe(rspauth);
    },
  );

  it.each([
    [128, true],
    [129, false],
  ])('remembers a first cnonce of %i characters: %s', async (length, ran) => {
    const { answer } = await session({ algorithm: 'MD5-sess' });
    expectPassed(await answer({ cnonce: 'c'.repeat(length) }));
    expect((await answer({ nc: 2, keyCnonce: 'c'.repeat(length) })).ran).toBe(ran);
  });

  it('hands the first cnonce on to a second instance', async () => {
    const [first, second] = [0, 1].map(() => makeAuth({ algorithm: 'MD5-sess' }));
    const challenge = (await first.verify(fakeRequest())).headers['WWW-Authenticate'];
    await first.verify(fakeRequest(sign(challenge, { cnonce: 'first' })));
    const req = fakeRequest(sign(challenge, { nc: 2, keyCnonce: 'first' }));
    expect([(await first.verify(req)).ok, (await second.verify(req)).ok]).toEqual([true, true]);
  });

  it('sends no nextnonce', async () => {
    const response = await (await site({ algorithm: 'MD5-sess', nonceLifetime: 0 })).login();
    expectPassed(response);
    expect(response.headers).not.toHaveProperty('authentication-info');
  });
});

it('passes an empty cnonce, and challenges a header without a realm', async () => {
  const app = await site();
  expectPassed(await app.login({ cnonce: '' }));
  expectRefused(await app.login({ send: { realm: undefined } }), 401, 'unsupported');
});

it('leaves charset out of every challenge on request', async () => {
  const { challenges } = await (await site({ charset: false, basic: () => true })).send();
  expect(challenges).toEqual([expect.stringMatching(/nonce="\w+"$/), 'Basic realm="staff"']);
});

it.each([
  ['before us', () => [methodOverride('_method'), makeAuth()]],
  ['between two instances', () => [makeAuth(), methodOverride('_method'), makeAuth()]],
])('checks the method that was sent when method-override runs %s', async (_, layers) => {
  const port = await listen(express().use(layers(), (req, res) => res.send(req.method)));
  const request = { path: '/a?_method=DELETE', method: 'POST' };
  expect((await login(port, request)).text).toBe('DELETE');
  const authorization = sign((await send(port)).challenge, { uri: request.path, method: 'DELETE' });
  expect((await send(port, { ...request, authorization })).status).toBe(401);
});

it.each([
  ['WWW-Authenticate', {}, 'Bearer realm="api"', ['Bearer realm="api"']],
  [
    'WWW-Authenticate',
    {},
    ['Negotiate', 'digest realm="old"', 'Basic realm="x"'],
    ['Negotiate', 'Basic realm="x"'],
  ],
  ['Proxy-Authenticate', { proxy: true }, 'NTLM', ['NTLM']],
])('keeps the %s of other schemes, after ours, with %j and %j', async (name, options, earlier, kept) => {
  const app = express().use((req, res, next) => (res.setHeader(name, earlier), next()), makeAuth(options));
  expect((await send(await listen(app))).challenges).toEqual([
    expect.stringMatching(/^Digest realm="staff"/),
    ...kept,
  ]);
});

it.each(['GET', 'HEAD'])(
  'keeps a Korean realm whole when respond flushes the headers of a %s',
  async (method) => {
    const auth = makeAuth({ realm: '관리자', respond: (_, req, res) => (res.flushHeaders(), res.end()) });
    const port = await listen(
      http.createServer({ rejectNonStandardBodyWrites: true }, (req, res) => auth(req, res, () => res.end())),
    );
    expect(readParams((await send(port, { method })).challenge).realm).toBe(utf8Bytes('관리자'));
  },
);

it('echoes a cnonce outside ASCII byte for byte', async () => {
  const { headers } = await (await site({ authInfo: true })).login({ cnonce: '\xff' });
  expect(readParams(headers['authentication-info']).cnonce).toBe('\xff');
});

it('refuses HEAD on a server that rejects a body for it', async () => {
  const auth = makeAuth();
  const handler = (req, res) => auth(req, res, () => res.writeHead(500).end());
  const port = await listen(http.createServer({ rejectNonStandardBodyWrites: true }, handler));
  expect((await send(port, { method: 'HEAD' })).status).toBe(401);
});

it("takes Dart's count of nine digits for the same count as one of eight", async () => {
  const { answer } = await session();
  expectPassed(await answer({ nc: '000000001' }));
  expectRefused(await answer({ nc: '00000001' }), 401, 'replay');
  expectPassed(await answer({ nc: '0000ffffffff' }));
  expectRefused(await answer({ nc: '100000002' }), 400, 'malformed');
});

describe('a client that signs before any challenge', () => {
  const NO_QOP = { qop: undefined };

  it.each([
    { nonce: '' },
    { nonce: '', ...NO_QOP },
    { nonce: 'whatever', ...NO_QOP },
    { nonce: hash('SHA-256', 'made up'), ...NO_QOP },
    { nonce: 'whatever', realm: 'some realm', ...NO_QOP },
    { nonce: '', algorithm: 'SHA-256' },
  ])('gets stale=true for %j, and then gets in', async (changes) => {
    const app = await site();
    const first = await app.login(changes);
    expectRefused(first, 401, 'stale');
    expectPassed(await app.send({ authorization: sign(first.challenge) }));
    expectRefused(await app.send({ authorization: sign(first.challenge, NO_QOP) }), 401, 'unsupported');
  });

  it('gets no stale=true from a second instance whose offer it cannot answer too', async () => {
    warnings();
    const port = await listen(express().use(makeAuth(), makeAuth({ algorithm: 'SHA-256', secret: SECRET })));
    expect((await login(port)).challenge).toMatch(/SHA-256(?!.*stale)/);
  });
});

describe.each([
  [['auth', 'none'], 'auth'],
  [['NONE', 'auth'], 'auth'],
  [['auth-int', 'none', 'auth'], 'auth,auth-int'],
])('qop: %j', (qop, offered) => {
  it('lets old and new clients in, and checks the counts of the new ones', async () => {
    const { challenge, answer } = await session({ qop });
    expect(readParams(challenge).qop).toBe(offered);
    for (let i = 0; i < 2; i++) expect((await answer({ qop: undefined })).user.qop).toBe('none');
    expect((await answer()).user.qop).toBe('auth');
    expectRefused(await answer(), 401, 'replay');
    expectRefused(await answer({ qop: undefined, password: 'wrong' }), 401, 'wrong-password');
    expectRefused(await answer({ qop: 'none' }), 401, 'unsupported');
  });

  it('takes no used answer with a qop for one without', async () => {
    const { app, challenge, answer } = await session({ qop });
    const { nonce, nc, cnonce } = readParams(sign(challenge));
    expectPassed(await answer());
    // The two formulas hash the same text if the count and the cnonce are moved into the nonce.
    for (const send of [{ qop: undefined }, { qop: undefined, nonce: `"${nonce}:${nc}:${cnonce}:auth"` }])
      expect((await app.send({ authorization: sign(challenge, { send }) })).status).toBe(401);
  });

  it("passes an answer without a qop once under ncCheck: 'header'", async () => {
    const { answer } = await session({ qop, ncCheck: 'header' });
    expectPassed(await answer({ qop: undefined }));
    expectRefused(await answer({ qop: undefined }), 401, 'replay');
  });
});
