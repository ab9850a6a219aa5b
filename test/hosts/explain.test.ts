import { IncomingMessage, createServer } from 'node:http';
import { createRequire } from 'node:module';
import connect from 'connect';
import fc from 'fast-check';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { describe, expect, it, vi } from 'vitest';
import { explain, guardServer, memoryStore, toResponse } from '../../src/index.js';
import { send, sign } from '../helpers/client.js';
import { entry, ha1Of, tempFile } from '../helpers/files.js';
import { fakeRequest, listen, makeAuth, site, warnings } from '../helpers/site.js';
import { rawClient } from '../helpers/sockets.js';
import { spellingsOf } from '../helpers/spellings.js';
import { requestsOf, tablesOf, toLocations } from '../helpers/table-model.js';
import { OPEN, SHARE, admins, authWith, provider, valid } from '../helpers/tables.js';
import { WAYS_IN, statusFor } from '../helpers/ways-in.js';

const SITE = {
  ...SHARE,
  '/lan': { ...OPEN, allowFrom: '10.0.0.0/8' },
  '/lan/my büro': valid({ realm: 'office' }),
};
const forbidden = (location, rule) => ({ ok: false, status: 403, reason: 'forbidden', location, rule });
const realm = 'staff';

it.each([
  [{ url: '/public/a' }, { ok: true, matched: ['/public'] }],
  [{ url: '/team' }, { ok: false, status: 401, reason: 'missing', matched: ['/team'], realm }],
  [
    { url: '/home/zoë b/a?b', user: 'zoë b', method: 'put' },
    { ok: true, matched: ['/home/:name'], realm },
  ],
  [
    { user: 'kim', method: 'COPY', url: '/team/plan.txt', headers: { Destination: '/public/plan.txt' } },
    { ...forbidden('/public', 'write'), matched: ['/team', '/public'], realm },
  ],
  [
    { user: 'wes', method: 'DELETE', url: '/team' },
    { ...forbidden('/team/board', 'require'), matched: ['/team', '/team/board'], realm },
  ],
  [
    { user: 'wes', method: 'PROPFIND', url: '/team', headers: { DEPTH: 1 } },
    { ok: true, matched: ['/team'], realm },
  ],
  [
    { user: 'root', method: 'PUT', url: '/a' },
    { ...forbidden('/', 'write'), matched: ['/'] },
  ],
  [{ url: '/lan' }, { ...forbidden('/lan', 'allowFrom'), matched: ['/lan'] }],
  [
    { url: '/lan/my büro', user: 'kim', address: '10.1.1.1' },
    { ok: true, matched: ['/lan', '/lan/my büro'], realm: 'office' },
  ],
  [
    { url: '/home//kim', user: 'kim' },
    { ok: false, status: 400, reason: 'malformed', matched: ['/', '/home/:name'] },
  ],
])('explains %j', async (request, expected) => {
  expect(await explain(authWith(SITE), request)).toStrictEqual(expected);
});

it.each([
  [{ only: '/a' }, { ok: true, matched: [] }],
  [
    { skip: async () => true, locations: SITE },
    { ok: true, matched: [] },
  ],
  [{ require: admins }, { ok: false, status: 403, reason: 'forbidden', rule: 'require', matched: [], realm }],
  [{ allowFrom: '::1' }, { ok: false, status: 403, reason: 'forbidden', rule: 'allowFrom', matched: [] }],
  [
    { proxy: true, provider: () => null },
    { ok: false, status: 407, reason: 'unknown-user', matched: [], realm },
  ],
  [{ requestUri: (req) => req.nothing.here }, { ok: true, matched: [], realm }],
])('explains kim at / under %j', async (options, expected) => {
  expect(await explain(makeAuth({ provider, ...options }), { user: 'kim', url: '/' })).toStrictEqual(
    expected,
  );
});

it('gives what a real request gets, for generated tables', async () => {
  const [users, names] = [
    ['ann', 'wes'],
    ['ann', 'wes', 'd'],
  ];
  const file = tempFile(
    `${users.map((name) => `${entry(name)}\n${entry(name, 'secret', 'b')}\n`).join('')}off:staff:!${ha1Of('off')}\n`,
  );
  const tables = tablesOf(users, names, {
    webdav: fc.boolean(),
    allowFrom: fc.constantFrom(undefined, undefined, undefined, '10.0.0.0/8'),
    satisfy: fc.constantFrom('all', 'any'),
    readMethods: fc.constantFrom(undefined, undefined, ['GET', 'POST']),
    realm: fc.constantFrom(...Array(5).fill('staff'), 'b'),
  });
  const spelled = (path) =>
    fc.oneof(fc.constant(`/${path.join('/')}`), spellingsOf([...path, ''])).filter((url) => url[0] === '/');
  const requests = requestsOf([...users, ...users, 'off', 'unknown'], names, [
    'GET',
    'POST',
    'PUT',
    'PROPFIND',
    'DELETE',
    'COPY',
    'MOVE',
    'REPORT',
  ]).chain(({ path, destination, depth, ...rest }) =>
    fc
      .record({
        url: spelled(path),
        to: spelled(destination),
        address: fc.constantFrom('10.1.1.1', '192.0.2.1'),
      })
      .map(({ to, ...more }) => ({
        ...rest,
        ...more,
        headers: { destination: to, ...(depth && { depth }) },
      })),
  );
  let [auth, refusal] = [];
  const port = await WAYS_IN.middleware((...args) => auth(...args));
  const seen = new Set();
  warnings();

  const property = fc.asyncProperty(
    tables,
    fc.array(requests, { minLength: 15, maxLength: 15 }),
    async (table, list) => {
      const locations = toLocations(table.map((one) => ({ ...one, satisfy: one.allowFrom && one.satisfy })));
      auth = makeAuth({ provider: file, locations, onFailure: (last) => (refusal = last) });
      for (const request of list) {
        const { user, method, url, headers, address } = request;
        const status = await statusFor(port, user, `${method} ${url}`, { headers, from: address });
        const { reason, location, rule } = status === 200 ? {} : refusal;
        const explained = await explain(auth, request);
        expect([explained.status ?? 200, explained.reason, explained.location, explained.rule]).toEqual([
          status,
          reason,
          location,
          rule,
        ]);
        seen.add(rule ?? reason ?? 'ok');
      }
    },
  );
  await fc.assert(property, { seed: 7616, numRuns: Number(process.env.RUNS ?? 100) });
  expect([...seen].sort().join(' ')).toBe('allowFrom forbidden malformed missing ok read unknown-user write');
});

it('changes nothing, and gives callbacks a Node request', async () => {
  const [store, limiter] = [memoryStore(), new RateLimiterMemory({ points: 1, duration: 60 })];
  const hooks = { onSuccess: vi.fn(), onFailure: vi.fn(), respond: vi.fn() };
  const spies = [
    vi.spyOn(store, 'claim'),
    vi.spyOn(limiter, 'consume'),
    vi.spyOn(limiter, 'get'),
    ...Object.values(hooks),
  ];
  const require = vi.fn(async (user, req) => (await req.toArray()).length === 0);
  const said = warnings();
  const auth = makeAuth({
    store,
    throttle: { limiter },
    ...hooks,
    locations: { '/a': { require }, '/a/b': valid() },
  });
  const request = { method: 'PROPFIND', url: '/a?b', headers: { 'X-A': ['1', '2'] }, address: '::1' };
  const results = await Promise.all(
    ['mara', 'unknown', undefined].map((user) => explain(auth, { ...request, user })),
  );
  expect(results.map(({ ok }) => ok)).toEqual([true, false, false]);
  expect([spies.flatMap(({ mock }) => mock.calls), said]).toEqual([[], []]);
  const [user, req] = require.mock.calls[0];
  expect(user).toEqual({ username: 'mara', realm, algorithm: 'MD5', qop: 'auth', groups: [] });
  expect(req).toBeInstanceOf(IncomingMessage);
  expect(req).toMatchObject({ method: 'PROPFIND', url: '/a?b', headers: { 'x-a': '1, 2' }, ip: '::1' });
});

it('gives a rule the headers that Node would', async () => {
  const seen = [];
  const names = ['x-a', 'cookie', 'user-agent', 'set-cookie'];
  const require = (user, req) =>
    seen.push(names.map((name) => [req.headers[name], req.headersDistinct[name]])) > 0;
  const app = await site({ require });
  const lines = names.flatMap((name) => [`${name}: 1\r\n`, `${name}: 2\r\n`]).join('');
  const head = `GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nAuthorization: ${sign(await app.challenge())}\r\n`;
  await rawClient(await WAYS_IN.guardServer(app.auth), `${head}${lines}\r\n`).closed;
  await explain(app.auth, {
    user: 'mara',
    url: '/',
    headers: Object.fromEntries(names.map((name) => [name, ['1', '2']])),
  });
  expect(seen).toEqual([seen[0], seen[0]]);
});

it('knows that Connect routes /a.json to /a, if guardServer() stands before it', async () => {
  const auth = authWith({ '/a': { require: admins } });
  const port = await listen(guardServer(createServer(connect()), auth));
  const { status } = await explain(auth, { user: 'kim', url: '/a.json' });
  expect([status, await statusFor(port, 'kim', 'GET /a.json')]).toEqual([403, 403]);
});

it('knows that the prefix of requestUri can be a location', async () => {
  const auth = authWith({ '/app': { require: admins } }, { requestUri: (req) => `/app${req.originalUrl}` });
  const real = await statusFor(await WAYS_IN.middleware(auth), 'kim', 'GET /a', { uri: '/app/a' });
  expect([(await explain(auth, { user: 'kim', url: '/a' })).status, real]).toEqual([403, 403]);
});

it.each(['provider', 'require', 'skip'])('rejects where %s throws', async (name) => {
  const auth = makeAuth({ [name]: () => Promise.reject(new Error('down')) });
  await expect(explain(auth, { user: 'mara', url: '/' })).rejects.toThrow('down');
});

it('works across module formats', async () => {
  const commonJs = createRequire(import.meta.url)('../../dist/index.cjs');
  const request = { user: 'wes', method: 'PUT', url: '/team/a' };
  expect((await commonJs.explain(authWith(SITE), request)).ok).toBe(true);
  expect((await explain(commonJs.digestAuth({ realm, provider, locations: SITE }), request)).ok).toBe(true);
});

it.each(Object.keys(WAYS_IN))('cannot be reached by a real request, through %s', async (way) => {
  const asked = vi.fn(provider);
  const auth = makeAuth({ provider: asked });
  const port = await WAYS_IN[way](auth);
  const words = [
    'user',
    'username',
    'explain',
    'dry-run',
    'identify',
    'express-digest-auth.dry-run.1',
    '__proto__',
  ];
  const headers = Object.fromEntries(
    words.flatMap((word) => [word, `x-${word}`]).map((name) => [name, 'mara']),
  );
  const path = `/?${words.map((word) => `${word}=mara`).join('&')}`;
  for (const authorization of [undefined, 'mara', 'Explain mara', 'Digest username="mara"'])
    expect((await send(port, { path, headers, authorization })).status).toBeOneOf([400, 401, 403]);
  // Nor by what an app has copied onto the request, or passes to verify().
  expect(
    (await auth.verify(fakeRequest(undefined, { user: 'mara', digestAuth: { username: 'mara' } }))).ok,
  ).toBe(false);
  await expect(auth.verify(fakeRequest(), { user: 'mara' })).rejects.toThrow('unknown key');
  expect(asked).not.toHaveBeenCalled();
});

it.each([
  [undefined, /request must be an object/],
  ['/a', /request must be an object/],
  ...[undefined, 'a', 'http://site.test/a?token=1', '/a\n'].map((url) => [
    { url },
    /url must be a path .*, got (undefined|a string)/,
  ]),
  [{ path: '/a' }, /Did you mean url/],
  [{ url: '/', username: 'a' }, /Did you mean user/],
  [{ url: '/', password: 'a' }, /unknown key "password"/],
  ...['', null, { username: 'a' }].map((user) => [{ url: '/', user }, /user must be a user's name/]),
  ...['', 'GET /', 1].map((method) => [{ url: '/', method }, /method must be/]),
  ...['localhost', '10.0.0.0/8', 1].map((address) => [
    { url: '/', address },
    /address must be an IP address/,
  ]),
  ...[null, 'a', new Headers(), [['a', 'b']]].map((headers) => [
    { url: '/', headers },
    /headers must be a plain object/,
  ]),
  [{ url: '/', headers: { a: {} } }, /the header "a" must be text/],
])('rejects the request %o', async (request, message) => {
  await expect(explain(makeAuth(), request)).rejects.toThrow(message);
  await expect(explain(makeAuth(), request)).rejects.toMatchObject({
    name: 'TypeError',
    code: 'DIGEST_AUTH_INVALID_ARGUMENT',
  });
});

it.each([undefined, {}, () => {}, { verify() {} }])('rejects %o in place of an instance', async (auth) => {
  await expect(explain(auth, { url: '/' })).rejects.toThrow(
    /explain: auth must be what digestAuth\(\) returns/,
  );
});

describe('a real refusal', () => {
  it('names its location and rule to the app, and not to the client', async () => {
    const seen = [];
    const respond = (refusal, req, res) => (seen.push(refusal), res.end(JSON.stringify({ ...refusal })));
    const app = await site({ provider, locations: SITE, respond });
    const { refusal, text, headers } = await app.login({ method: 'DELETE', path: '/team', username: 'wes' });
    const outcome = await authWith(SITE).verify(fakeRequest(undefined, { url: '/lan' }));
    expect([refusal, seen.at(-1), outcome].map(({ location, rule }) => `${location} ${rule}`)).toEqual([
      '/team/board require',
      '/team/board require',
      '/lan allowFrom',
    ]);
    expect(text + JSON.stringify(headers) + (await toResponse(outcome).text())).not.toMatch(
      /board|lan|rule|allowFrom/,
    );
  });

  it('has neither for the throttle, a wrong password or another realm', async () => {
    const throttle = { limiter: new RateLimiterMemory({ points: 1, duration: 60 }) };
    const app = await site({ provider, locations: SITE, throttle });
    const replies = [
      await app.send({ method: 'COPY', path: '/team/a', headers: { destination: '/lan/my%20b%C3%BCro/a' } }),
      await app.login({ password: 'wrong' }),
      await app.login(),
    ];
    expect(
      replies.map(({ status, refusal }) => [status, 'location' in refusal || 'rule' in refusal]),
    ).toEqual([403, 401, 429].map((status) => [status, false]));
  });
});
