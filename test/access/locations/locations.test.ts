// The rules of `locations`. test/interop/locations.test.ts has Apache and real file servers judge them.
import http from 'node:http';
import connect from 'connect';
import express from 'express';
import express4 from 'express4';
import methodOverride from 'method-override';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { describe, expect, it, vi } from 'vitest';
import { guardServer, memoryStore, staticUsers } from '../../../src/index.js';
import { basic, login, readParams, send, sign, utf8Bytes } from '../../helpers/client.js';
import { fakeRequest, listen, makeAuth, shiftClock, site, warnings } from '../../helpers/site.js';
import { openSocket, socketLogin } from '../../helpers/sockets.js';
import {
  OPEN,
  admins,
  all,
  asThrough,
  authWith,
  only,
  own,
  provider,
  statuses,
  valid,
  writers,
} from '../../helpers/tables.js';
import { WAYS_IN, statusFor } from '../../helpers/ways-in.js';

const SITE = {
  '/health': { read: 'anyone', exact: true },
  '/admin': { require: admins },
  '/dav': { realm: 'dav', read: 'valid-user', write: writers },
  '/dav/public': { read: 'anyone', write: writers },
  '/home': { require: admins },
  '/home/:name': { require: own },
  '/home/shared': { require: 'valid-user' },
  '/status': { require: 'valid-user', allowFrom: '10.0.0.0/8', satisfy: 'any' },
};

const serve = (locations, more?) => WAYS_IN.middleware(authWith(locations, more));

/** For a stranger, ann, wes and root. */
const VERDICTS = [
  ['GET /', 401, 200, 200, 200],
  ['GET /health', ...all(200)],
  ['HEAD /health/?a=/admin', ...all(200)],
  ['POST /health', ...all(403)],
  ['GET /health/x', 401, 200, 200, 200],
  ['GET /health//', 401, 200, 200, 200],
  ['GET /HEALTH', 401, 200, 200, 200],
  ['GET /admin', 401, 403, 403, 200],
  ['GET /administrator', 401, 200, 200, 200],
  ...[
    '/%61dmin',
    '/ADMIN/x',
    '//admin',
    '/./admin',
    '/admin;x/y',
    '/x/../admin',
    '/admin%2Fx',
    '/admin.',
  ].map((path) => [`GET ${path}`, 401, 403, 403, 200]),
  ...['GET', 'HEAD', 'OPTIONS', 'PROPFIND', 'REPORT'].flatMap((method) => [
    [`${method} /dav/f`, 401, 200, 200, 200],
    [`${method} /dav/public/f`, ...all(200)],
  ]),
  ...['PUT', 'POST', 'DELETE', 'PATCH', 'MKCOL', 'PROPPATCH', 'LOCK', 'SEARCH'].flatMap((method) => [
    [`${method} /dav/f`, 401, 403, 200, 403],
    [`${method} /dav/public/f`, 401, 403, 200, 403],
  ]),
  ['GET /dav/PUBLIC/f', 401, 200, 200, 200],
  ['GET /dav//public/f', 401, 200, 200, 200],
  ['GET /dav/public/a%3B%20b//admin/c', ...all(200)],
  ...['//dav/f', '/%64av/f', '/dav/public/../f', '/dav/public/..', 'ftp://x/health'].map((path) => [
    `GET ${path}`,
    ...all(400),
  ]),
  ['PROPFIND /home/', 401, 403, 403, 200],
  ...['', '/', '/f', '/admin/Q1%3B%20Q2.xlsx', '/a;b/dav/c', '/a%5Cb/100%/...', '//f', '/%E0%A4%A'].map(
    (rest) => [`PUT /home/ann${rest}`, ...[401, 200, 403, 403]],
  ),
  ['GET /home/%61nn/f', 401, 200, 403, 403],
  ['GET /home/%2561nn/f', 401, 403, 403, 403],
  ['GET /%68ome/wes/f', 401, 403, 403, 403],
  ['GET /home/shared/f', 401, 200, 200, 200],
  ['GET /home/SHARED/f', 401, 403, 403, 403],
  // prettier-ignore
  ...[
    'ann/../wes/f', 'ann/%2e%2e/wes/f', 'ann/..%5Cwes', '/wes/f', './wes/f', ';x/wes/f', 'ann%2F/f', 'ann%5Cx/f',
    'ann\\x/f', 'ann%00/f', 'ann%/f', 'ann%E9/f', 'ann#/f', 'ann%EF%BC%8Fx', 'shared/../wes/f',
  ].map((rest) => [`GET /home/${rest}`, ...all(400)]),
  ['COPY /dav/public/f /dav/f', 401, 403, 200, 403],
  ['COPY /dav/f /admin/f', ...all(403)],
  ['COPY /home/ann/f http://other.test/home/ann/g?a=/admin', 401, 200, 403, 403],
  ['MOVE /home/ann/f /home/wes/f', 401, 403, 403, 403],
  ['MOVE /home/ann/f /%61dmin/f', 401, 403, 403, 403],
  ['MOVE /home/ann/f //site.test/admin/f', 401, 403, 403, 403],
  ['MOVE /home/ann/f /health', ...all(403)],
  ['MOVE /home/ann/f /home/ann/../wes/f', ...all(400)],
  ['MOVE /home/ann/f /home/ann/f?/../../wes/f', ...all(400)],
  ['MOVE /home/ann/f g', ...all(403)],
  ['PUT /home/ann/f /admin/f', 401, 200, 403, 403],
];

describe.each(Object.keys(WAYS_IN))('through %s', (way) => {
  it.each([
    ['as it is written', SITE],
    ['in the opposite order', Object.fromEntries(Object.entries(SITE).reverse())],
  ])('gives each user what the table says, %s', async (_, locations) => {
    const port = await WAYS_IN[way](authWith(locations));
    for (const [line, ...expected] of VERDICTS) {
      expect(await statuses(port, line), line).toEqual(asThrough(way, expected));
    }
    expect(await statuses(port, 'PUT /status', { from: '10.1.2.3' })).toEqual(all(200));
    expect(await statuses(port, 'PUT /status')).toEqual([401, 200, 200, 200]);
    expect(await statuses(port, 'COPY /status/f /admin/f', { from: '10.1.2.3' })).toEqual([
      401, 403, 403, 200,
    ]);
  });

  it.each([
    ['GET', { upgrade: 'websocket' }, 'both'],
    ['GET', { upgrade: 'h2c, websocket' }, 'both'],
    ['GET', { upgrade: 'websocket, h2c' }, 'both'],
    ['GET', { 'sec-websocket-key': 'x' }, 'both'],
    ['GET', { upgrade: 'TLS/1.2, websocket' }, 'both'],
    ['GET', { upgrade: 'H2C' }, 'read'],
    ['GET', { upgrade: 'TLS/1.2' }, 'read'],
    ['GET', { upgrade: 'tls/1.3,TLS/1.2, h2c' }, 'read'],
    ['POST', { upgrade: 'h2c' }, 'write'],
    ['GET', { 'x-http-method-override': 'DELETE' }, 'both'],
    ['POST', { 'x-http-method': 'put, get' }, 'both'],
    ['POST', { 'x-method-override': 'GET' }, 'both'],
    ['GET', { 'x-http-method-override': 'head' }, 'read'],
    ['POST', { 'x-http-method-override': 'DELETE' }, 'write'],
    ['COPY', {}, 'both'],
    ['MOVE', {}, 'both'],
  ])('takes %s with %j for %s', async (method, headers, kind) => {
    const port = await WAYS_IN[way](
      authWith({ '/': { read: { users: ['ann', 'root'] }, write: { users: ['wes', 'root'] } } }),
    );
    const expected = [401, kind === 'read' ? 200 : 403, kind === 'write' ? 200 : 403, 200];
    expect(await statuses(port, `${method} /a`, { headers })).toEqual(expected);
  });

  it('needs every allowFrom around a path, and lets satisfy lift none', async () => {
    const locations = {
      '/a': { ...OPEN, allowFrom: '10.1.0.0/16' },
      '/a/b': OPEN,
      '/a/c': { read: admins, write: admins, allowFrom: ['10.1.1.0/24', '10.2.0.0/16'], satisfy: 'any' },
      '/a/c/d': { require: admins },
      '/drop': { write: admins, allowFrom: '10.1.1.1', satisfy: 'any' },
      '/open': OPEN,
    };
    const port = await WAYS_IN[way](authWith(locations, { allowFrom: '10.0.0.0/8' }));
    for (const [line, ...expected] of [
      ['GET /open', 403, 200, 200, 200],
      ['GET /a/b', 403, 403, 200, 200],
      ['GET /%61/b', 403, 403, 401, 401],
      ['GET /a/c', 403, 403, 401, 200],
      ['PUT /a/c', 403, 403, 401, 401],
      ['GET /a/c/d', 403, 403, 401, 401],
      ['COPY /open/f /a/b/f', 403, 403, 200, 200],
      ['GET /drop', 403, 403, 403, 403],
      ['PUT /drop', 403, 401, 401, 401],
    ]) {
      const addresses = ['192.0.2.1', '10.2.0.1', '10.1.2.1', '10.1.1.1'];
      const seen = await Promise.all(addresses.map((from) => statusFor(port, undefined, line, { from })));
      expect(seen, line).toEqual(expected);
    }
  });
});

describe('which location applies', () => {
  it.each([
    ['/orgs/acme/x', 200, 200, 403],
    ['/orgs/other/admin', 403, 200, 200],
    ['/orgs/acme/admin', 403, 200, 403],
    ['/orgs/a%2Fb/admin', 403, 200, 200],
    ['/orgs/./admin', 403, 200, 200],
    ['/orgs/other/x/admin/a%2Fb', 200, 200, 200],
    ['/orgs/other/x;y/admin', 200, 200, 200],
    ['/orgs/other;x%2Fy/admin', 403, 200, 200],
  ])('makes %s pass each of two that overlap', async (path, ...expected) => {
    const port = await serve({ '/orgs/acme': only('ann', 'wes'), '/orgs/:org/admin': only('wes', 'root') });
    expect(await statuses(port, `GET ${path}`)).toEqual([401, ...expected]);
  });

  it.each([
    ['/home/ann/public/f', 200],
    ['/home/a%3Bb/public', 200],
    ['/home/ann;/public', 401],
    ['/home/ann#/public', 401],
    ['/home/ann%2Fx/public', 401],
    ['/home/./public', 401],
    ['/home/\xe9/public', 401],
  ])('opens %s below a :name only if the value is certain', async (url, status) => {
    const auth = authWith({ '/home/:name/public': OPEN });
    expect((await auth.verify(fakeRequest(undefined, { url }))).status ?? 200).toBe(status);
  });

  it.each([
    [['/', '/?a', 'http://site.test'], 200],
    [['/a', '//', '/.', '/index.html', '/a/..', '*'], 401],
  ])('opens the home page alone with exact: %j gets %d', async (paths, status) => {
    const port = await serve({ '/': { read: 'anyone', exact: true } });
    for (const path of paths) expect(await statusFor(port, undefined, `OPTIONS ${path}`), path).toBe(status);
  });

  it('guards an exact location and a file under every name, on a public site', async () => {
    const exact = { require: admins, exact: true };
    const locations = { '/': OPEN, '/a': exact, '/u/:name': exact, '/d/index.html': { require: admins } };
    const port = await serve({ ...locations, '/my%20docs': { require: admins }, '/a/b': OPEN });
    // prettier-ignore
    const guarded = [
      '/a', '/a/', '/A', '/a/.', '/a//', '/a;x/y', '/a#/y', '/a/;x', '/a/x/..', '/a/b/..', '/a.gz', '//host/a', '/x/../a',
      '/u/x', '/u/%78/', '/u/x%2Fy', '/u/x;/y', '/u/x:$DATA/y', '/a/%00', '/u//x', '/d/', '/d/index', '/d/index.html.br', '/my%20docs', '/my%2520docs',
    ];
    const open = [
      '/',
      '/a/x',
      '/a/%78',
      '/a//x',
      '/a/x%20y/a',
      '/a./x',
      '/a/%231.txt',
      '/u/',
      '/u/x/y',
      '/u/%78/y',
      '/d/x',
      '/x/../y',
    ];
    for (const path of [...guarded, ...open])
      expect(await statusFor(port, undefined, `GET ${path}`), path).toBe(guarded.includes(path) ? 401 : 200);
  });

  it.each([
    [['/', '//', '/.', '/;x', '/#', '//host', '///host/', '//host/./#a', '//host/:$DATA', '/a/..'], 401],
    [['/a', '/%23a', '//host/a', '/a//', '*'], 200],
  ])('guards the home page alone with exact: %j gets %d', async (urls, status) => {
    const auth = authWith(
      { '/': { require: admins, exact: true }, '/:any': OPEN },
      { allowFrom: '192.0.2.1', satisfy: 'any' },
    );
    for (const url of urls)
      expect(
        (await auth.verify(fakeRequest(undefined, { url }), { address: '192.0.2.1' })).status ?? 200,
        url,
      ).toBe(status);
  });

  it('takes no :name for certain after a segment that only one reading splits', async () => {
    const url = `/${utf8Bytes('a／b')}/ann/wes`;
    const auth = authWith({ '/': OPEN, '/a/b/:name': { require: own } });
    expect((await auth.verify(fakeRequest(undefined, { url }))).status).toBe(400);
  });

  it('lets only another exact location replace an exact one', async () => {
    const port = await serve({
      '/u/:name': { require: admins, exact: true },
      '/u/a': OPEN,
      '/u/b': { ...OPEN, exact: true },
    });
    const paths = ['/u/a', '/u/a/f', '/u/b'];
    expect(await Promise.all(paths.map((path) => statusFor(port, undefined, `GET ${path}`)))).toEqual([
      401, 200, 200,
    ]);
  });

  it('lets an inner location replace the outer one, as in Apache', async () => {
    const guests = { require: 'valid-user', provider: staticUsers({ guest: 'secret' }) };
    const port = await serve({ '/guest': guests }, { require: admins });
    expect(await statusFor(port, 'guest', 'GET /guest/a')).toBe(200);
    expect(await statusFor(port, 'root', 'GET /guest/a')).toBe(401);
    expect(await statusFor(port, 'guest', 'GET /a')).toBe(403);
  });

  it('gives a function its own values, decoded once, and the top level none', async () => {
    const [a, b, plain, top] = [1, 2, 3, 4].map(() => vi.fn(() => true));
    const locations = {
      '/o/:org/x': { require: a },
      '/o/zoë 1/:file': { read: b },
      '/p': { require: plain },
    };
    const port = await serve(locations, { require: top });
    for (const path of ['/o/zo%C3%AB%201/x/y', '/o/%2541+;/x', '/p', '/q'])
      await statusFor(port, 'ann', `GET ${path}`);
    const rest = (fn) => fn.mock.calls.map((args) => args.slice(2));
    expect(rest(a)).toEqual([[{ org: 'zoë 1' }], [{ org: '%41+;' }]]);
    expect([rest(b), rest(plain), rest(top)]).toEqual([[[{ file: 'x' }]], [[{}]], [[], []]]);
  });

  it('asks a function once about a fetch Request', async () => {
    const read = vi.fn(() => true);
    const app = await site({ provider, locations: { '/a': { read } } }, 'fetch');
    expect([(await app.login({ path: '/a' })).status, read.mock.calls.length]).toEqual([200, 1]);
  });

  it('says that a path is ambiguous, unless no function would get its value', async () => {
    const app = await site({
      provider,
      locations: { '/home/:name': { read: { users: ['mara'] }, write: own } },
    });
    const { refusal, ran } = await app.send({ method: 'PUT', path: '/home/a%2Fb' });
    expect([refusal.status, refusal.reason, ran]).toEqual([400, 'malformed', false]);
    expect(refusal.message).toMatch(/^The path is ambiguous/);
    expect((await app.login({ path: '/home/a%2Fb' })).ran).toBe(true);
  });
});

describe('under a mount', () => {
  const mounted = (create, path, locations) =>
    listen(
      create()
        .use(path, authWith(locations))
        .use((req, res) => res.end()),
    );

  it.each([express, express4, connect])('starts at the mount, Destination too: %#', async (create) => {
    const locations = { '/': { read: 'anyone', exact: true }, '/:name': { require: own }, '/pub': OPEN };
    const port = await mounted(create, '/home', locations);
    for (const [line, ...expected] of [
      ['GET /home', ...all(200)],
      ['GET /home/ann/f', 401, 200, 403, 403],
      ['COPY /home/ann/f http://site.test/home/pub/f', 401, 200, 403, 403],
      ['COPY /home/pub/f /home/wes/f', 401, 403, 200, 403],
      ['COPY /home/pub/f /pub/f', ...all(400)],
      ['COPY /home/pub/f /homepub/f', ...all(400)],
      ['COPY /home /home/pub/f', ...all(403)],
    ])
      expect(await statuses(port, line), line).toEqual(expected);
  });

  it('also guards a location that is written with the mount', async () => {
    const port = await mounted(express, '/app', { '/': OPEN, '/app/home/:name': { require: own } });
    expect(await statuses(port, 'GET /app/home/ann')).toEqual([401, 200, 403, 403]);
  });

  it.each([
    [express4, '*'],
    [express, '/*rest'],
  ])('takes no path for the home page if the mount is a wildcard: %#', async (create, mount) => {
    const port = await mounted(create, mount, {
      '/': { ...OPEN, exact: true },
      '/:name/f': { require: own },
    });
    expect(await statuses(port, 'GET /a')).toEqual([401, 200, 200, 200]);
    expect(await statuses(port, 'GET /ann/f')).toEqual([401, 200, 403, 403]);
  });

  it('judges a path before and after a rewrite, and cannot place a Destination then', async () => {
    const rewrite = (req, res, next) => ((req.url = req.url.replace('/old', '/new')), next());
    const auth = authWith({
      '/': OPEN,
      '/old': only('ann', 'wes'),
      '/new': only('wes', 'root'),
      '/x': only('ann'),
    });
    const port = await listen(express().use(rewrite, auth, (req, res) => res.end()));
    expect(await statuses(port, 'GET /old/a')).toEqual([401, 403, 200, 403]);
    for (const to of ['/new/b', '/old/a/b'])
      expect(await statusFor(port, 'wes', `COPY /old/a ${to}`)).toBe(403);
  });

  it('guards /admin.json on Connect', async () => {
    const port = await mounted(connect, '/', { '/': OPEN, '/admin': { require: admins } });
    expect(await statuses(port, 'GET /admin.json')).toEqual([401, 403, 403, 200]);
  });
});

describe('reading and writing', () => {
  it('needs both if method-override has changed the kind, and judges its Destination', async () => {
    const auth = authWith({ '/drop': { write: 'anyone' }, '/pub': { read: 'anyone' }, '/wiki': OPEN });
    const port = await listen(
      express().use(methodOverride('_m', { methods: null }), auth, (req, res) => res.end()),
    );
    const lines = [
      'POST /drop?_m=PUT',
      'POST /drop?_m=GET',
      'GET /pub?_m=DELETE',
      'POST /wiki?_m=COPY /pub/f',
    ];
    expect(await Promise.all(lines.map((line) => statusFor(port, 'ann', line)))).toEqual([
      200, 403, 403, 403,
    ]);
  });

  it.each([
    ['get', '/drop'],
    ['CONNECT', '/drop'],
    ['copy', '/wiki'],
  ])('does not take %s for a plain write', async (method, url) => {
    const auth = authWith({ '/drop': { write: 'anyone' }, '/wiki': OPEN });
    const request = { method, url, headers: { destination: '/f' } };
    expect((await auth.verify(request)).ok).toBe(false);
  });

  it("opens no WebSocket with read: 'anyone'", async () => {
    const server = guardServer(http.createServer(), authWith({ '/': { read: 'anyone', write: writers } }));
    const port = await listen(server.on('upgrade', (req, socket) => socket.end('HTTP/1.1 202 OK\r\n\r\n')));
    expect((await openSocket(port)).status).toBe(401);
    expect((await socketLogin(port, { username: 'ann' })).status).toBe(403);
    expect((await socketLogin(port, { username: 'wes' })).status).toBe(202);
  });

  it.each([1, 'true', {}, Promise.resolve('yes')])('takes only true for a yes, not %o', async (result) => {
    expect(await statusFor(await serve({ '/a': { read: () => result } }), 'ann', 'GET /a')).toBe(403);
  });
});

describe('how users log in', () => {
  const offerAt = async (port, path) => readParams((await send(port, { path })).challenge);

  it('comes from the nearest location that says, and then from the top level', async () => {
    const locations = {
      '/a/b/c': valid({ realm: undefined, charset: false }),
      '/a/:x': valid({ algorithm: 'SHA-256' }),
      '/a': { ...OPEN, realm: 'A', algorithm: 'MD5-sess', domain: '/a/' },
      '/e': valid({ realm: 'E', exact: true }),
      '/e/f': valid({ exact: true }),
    };
    const port = await serve(locations, { opaque: 'top' });
    const offer = await offerAt(port, '/a/b/c');
    expect(offer).toMatchObject({ realm: 'A', algorithm: 'SHA-256', domain: '/a/', opaque: 'top' });
    expect(offer).not.toHaveProperty('charset');
    expect(await offerAt(port, '/e/f')).toMatchObject({ realm: 'staff', algorithm: 'MD5', charset: 'UTF-8' });
  });

  it('refuses a header of one realm in another', async () => {
    const app = await site({ provider, locations: SITE });
    const authorization = sign(await app.challenge({ path: '/dav' }), { uri: '/admin', username: 'root' });
    expect(await app.send({ path: '/admin', authorization })).toMatchObject({ status: 401, ran: false });
  });

  it('is one login, one count and one onSuccess for a path in doubt', async () => {
    const [store, onSuccess] = [memoryStore(), vi.fn()];
    const claim = vi.spyOn(store, 'claim');
    const locations = { '/a': valid({ nonceLifetime: 60, authInfo: true }), '/b': valid({ charset: false }) };
    const throttle = { limiter: new RateLimiterMemory({ points: 2, duration: 60 }) };
    const app = await site({ provider, locations, store, onSuccess, throttle });
    const path = '/a/../b';
    expect((await app.login({ path, password: 'wrong' })).status).toBe(401);
    const { authorization, status, headers } = await app.login({ path });
    expect([status, claim.mock.calls.length, onSuccess.mock.calls.length]).toEqual([200, 1, 1]);
    expect(headers).not.toHaveProperty('authentication-info');
    expect((await app.send({ path, authorization })).refusal.reason).toBe('replay');
    expect((await app.login({ path: '/a' })).headers).toHaveProperty('authentication-info');
  });

  it("goes by each location's own groups for a path in doubt", async () => {
    const guests = valid({ provider: () => ({ password: 'secret', groups: ['admins'] }) });
    const port = await serve({
      '/guest': guests,
      '/admin': { require: admins },
      '/vip': { ...guests, require: admins },
    });
    expect(await statuses(port, 'GET /guest/../admin')).toEqual([401, 403, 403, 200]);
    expect(await statuses(port, 'GET /VIP')).toEqual([401, 200, 200, 200]);
  });

  it('lets no weaker login stand in for a stricter one', async () => {
    const locations = {
      '/vault': valid({
        provider: staticUsers({ root: 'secret', ann: 'other' }),
        nonceLifetime: 5,
        basic: false,
      }),
    };
    const app = await site({ provider, locations, basic: () => true });
    const path = '/VAULT';
    const as = async (username) =>
      app.login({ path, username }).then(({ ran, refusal }) => ran || refusal.reason);
    expect([await as('root'), await as('ann'), await as('wes')]).toEqual([
      true,
      'wrong-password',
      'unknown-user',
    ]);
    expect((await app.send({ path, authorization: basic('root:secret') })).status).toBe(401);
    const authorization = sign(await app.challenge({ path }), { uri: path, username: 'root' });
    shiftClock(10_000);
    expect((await app.send({ path, authorization })).refusal.reason).toBe('stale');
  });

  const bindTo = () => 'a';
  it.each([
    [{ algorithm: ['MD5', 'SHA-256'] }, { algorithm: 'SHA-256' }, 200],
    [{ qop: ['auth', 'auth-int'] }, { qop: 'auth-int' }, 200],
    [{ userhash: true }, { userhash: false }, 200],
    [{}, { nonceFormat: { bindTo } }, 200],
    [{ nonceFormat: { bindTo } }, { nonceLifetime: 60 }, 200],
    [{ nonceFormat: { bindTo } }, { nonceFormat: { bindTo } }, 200],
    [{}, { algorithm: 'SHA-256' }, 400],
    [{}, { qop: 'none' }, 400],
    [{ nonceFormat: { bindTo } }, { nonceFormat: { bindTo: () => 'b' } }, 400],
  ])('looks for a challenge that suits both %j and %j', async (top, inner, status) => {
    const port = await serve({ '/a': valid(inner) }, top);
    const { challenge } = await send(port, { path: '/A' });
    expect(await statusFor(port, 'ann', 'GET /A', { hashName: challenge?.includes('userhash') })).toBe(
      status,
    );
  });

  it('asks for the one login that a path in doubt needs, on a public site', async () => {
    const port = await serve({ '/': OPEN, '/dav': valid({ realm: 'dav' }) });
    expect(await offerAt(port, '//dav/f')).toMatchObject({ realm: 'dav' });
  });

  it('marks a response private unless it is open to all, or every location says sharedCache', async () => {
    const locations = {
      '/open': OPEN,
      '/lan': { ...OPEN, allowFrom: '127.0.0.1' },
      '/cdn': valid({ sharedCache: true }),
    };
    const port = await serve(locations);
    const marks = [
      ...['/open', '/lan'].map((path) => send(port, { path })),
      ...['/cdn', '/CDN', '/a'].map((path) => login(port, { path })),
    ];
    expect((await Promise.all(marks)).map(({ headers }) => headers['cache-control'])).toEqual([
      undefined,
      'private',
      undefined,
      'private',
      'private',
    ]);
  });

  it("needs a fetch Request's address only where a location goes by it", async () => {
    const auth = authWith(SITE);
    expect((await auth.verify(new Request('http://site.test/admin'))).status).toBe(401);
    await expect(auth.verify(new Request('http://site.test/status'))).rejects.toThrow('allowFrom needs');
  });
});

it.each([{ realm: 'other' }, { algorithm: 'SHA-256' }])(
  'warns once, and names locations, if a second instance has %j',
  async (options) => {
    const said = warnings();
    const port = await listen(
      express().use(makeAuth()).use('/a', makeAuth(options)).use('/b', makeAuth(only())),
    );
    expect((await login(port, { path: '/b' })).status).toBe(403);
    expect(said).toEqual([]);
    for (let i = 0; i < 2; i++) expect((await login(port, { path: '/a' })).status).toBe(401);
    expect(said).toEqual([expect.stringContaining('one instance with locations')]);
  },
);
