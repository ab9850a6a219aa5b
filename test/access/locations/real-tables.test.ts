// Tables as people write and mount them, and requests as real clients spell them.
import http from 'node:http';
import express from 'express';
import express4 from 'express4';
import { describe, expect, it, vi } from 'vitest';
import { digestAuth, guardServer, memoryStore, staticUsers } from '../../../src/index.js';
import { login, readParams, send, sign } from '../../helpers/client.js';
import { fakeRequest, listen, makeAuth, site, warnings } from '../../helpers/site.js';
import { socketLogin } from '../../helpers/sockets.js';
import {
  OPEN,
  admins,
  all,
  asThrough,
  authWith,
  expectVerdicts,
  only,
  own,
  provider,
  statuses,
  valid,
} from '../../helpers/tables.js';
import { WAYS_IN, statusFor } from '../../helpers/ways-in.js';

const ANN = [401, 200, 403, 403];
const ROOT = [401, 403, 403, 200];
const HOMES = { '/': { read: 'valid-user' }, '/home/:name': { require: own } };
const ODD_ORIGINS = [
  ...['x/api?', 'x/api#', 'x\\api?', 'x%2Fapi', 'x;/api', 'x:api', ''].map((host) => ({ host })),
  { 'x-forwarded-host': 'x/api?' },
  { 'x-forwarded-host': 'a, x/api?' },
  { 'x-forwarded-port': '80/api?' },
  { 'x-forwarded-proto': 'http://x/api?' },
  { forwarded: 'host="x/api?"' },
];
const USUAL_ORIGINS = [
  ...['my_host.example.:8080', '[::1]:80', '192.0.2.1', 'b\xc3\xbcro.test'].map((host) => ({ host })),
  { 'x-forwarded-host': 'a.test, b.test:81', 'x-forwarded-port': '443', 'x-forwarded-proto': 'https,http' },
  { forwarded: 'for="[2001:db8::1]:4711";proto=https;host=a.test, for=_hidden' },
];

describe.each(Object.keys(WAYS_IN))('through %s', (way) => {
  it('needs the login of only for a COPY or MOVE from or onto a folder above it', async () => {
    const guarded = [401, 200, 200, 200];
    await expectVerdicts(way, { only: '/share/docs/private' }, [
      ...['/', '/share', '/share/', '/share/docs', '/%73hare//docs/.', '/SHARE;x'].flatMap((above) => [
        [`MOVE ${above} /out/`, guarded],
        [`COPY /out/ ${above}`, guarded],
      ]),
      ['POST /share /out', { 'x-http-method-override': 'MOVE' }, guarded],
      ['MOVE /out/a', guarded],
      ['MOVE /share/a /share/docs/b', all(200)],
      ['MOVE /shared /out', all(200)],
      ['PROPFIND /share', all(200)],
    ]);
  });

  it.each([
    [{ locations: { '/': OPEN, '/api': valid() } }],
    [{ only: '/api' }],
    [{ except: '/pub' }],
    [{ skip: () => true }],
  ])('doubts the path if a header could carry one, under %j', async (options) => {
    const port = await WAYS_IN[way](makeAuth(options));
    const status = (headers) => statusFor(port, undefined, 'GET /pub', { headers });
    // Node's client replaces an empty Host.
    for (const headers of ODD_ORIGINS.filter(({ host }) => host !== ''))
      expect(await status(headers), JSON.stringify(headers)).toBe(401);
    for (const headers of USUAL_ORIGINS) expect(await status(headers), JSON.stringify(headers)).toBe(200);
  });

  it('judges a Destination by its path, or else doubts it', async () => {
    const to = (destination, expected) => ['MOVE /home/ann/f', { destination }, expected];
    await expectVerdicts(way, { locations: HOMES }, [
      ...[
        '/home/ann/a, b.txt',
        '/home/ann/a,b.txt',
        'http://ann@site.test/home/ann/g',
        'https://ann:p%40ss@word@site.test:8443/home/ann/g',
        'http://site.test:/home/ann/g',
        ...['webdav', 'webdavs', 'dav', 'DAVS'].map((scheme) => `${scheme}://ann@[::1]/home/ann/g`),
      ].map((destination) => to(destination, ANN)),
      to('webdav://ann@site.test/home/wes/g', [401, 403, 403, 403]),
      ...[
        '',
        '/home/ann/a://h/home/wes/x',
        '/home/ann/a?://h/home/wes/x',
        '/home/ann/a, /home/wes/x',
        '/home/ann/a, \\home\\wes\\x',
        '/home/ann/a, http:/home/wes/x',
        'http://a\\home\\wes\\x?@site.test/home/ann/g',
        'http://a#@site.test/home/ann/g',
        'file://site.test/home/ann/g',
      ].map((destination) => to(destination, all(400))),
      ['MOVE /home/ann/f', { 'new-uri': '/home/wes/x' }, all(400)],
      // A fetch Request has only the joined header, and so has the app.
      to(['/home/ann/a', 'b'], way === 'verify()' ? ANN : all(400)),
    ]);
    await expectVerdicts(way, { locations: { '/:name': { require: own } } }, [
      ['MOVE /ann/f /ann?x', [401, 403, 403, 403]],
    ]);
  });

  it('takes each spelling that clients choose for a usual one', async () => {
    const names = [
      '/R&D',
      '/C++',
      '/a,b',
      '/büro',
      '/cafe\u0301/ü',
      '/~ann',
      '/a@b:1=2',
      "/it's (1)!",
      '/pub',
    ];
    const locations = {
      '/': { require: admins },
      ...Object.fromEntries(names.map((name) => [name, only('ann')])),
    };
    // prettier-ignore
    const usual = [
      '/R&D', '/R%26D', '/C%2B%2B', '/C%2b+', '/a%2Cb', '/b%C3%BCro', '/bu%CC%88ro', '/caf%C3%A9/u%CC%88', '/%7Eann',
      '/a%40b%3A1%3D2', '/it%27s%20%281%29%21',
    ];
    await expectVerdicts(way, { locations }, [
      ...usual.map((path) => [`GET ${path}/f`, ANN]),
      ['COPY /R%26D/f', { destination: "/it's (1)!/f" }, ANN],
      ...['/%70ub', '/r%26d', '/B%C3%9Cro'].map((path) => [`GET ${path}/f`, [401, 403, 403, 403]]),
      ['GET /R%2526D/f', ROOT],
    ]);
  });

  it("asks only a page's read of a POST to its short name", async () => {
    const readers = { read: 'anyone' };
    const locations = {
      '/': OPEN,
      '/index.html': readers,
      '/login.html': readers,
      '/login': OPEN,
      '/a/index.htm.gz': readers,
      '/b/index.php': readers,
      '/c/index.shtml': readers,
      '/report.html': { read: admins, write: 'anyone' },
    };
    await expectVerdicts(way, { locations }, [
      ...['/login', '/login/', '/', '/index', '/a/'].map((path) => [`POST ${path}`, all(200)]),
      ['GET /', { 'sec-websocket-key': 'x' }, all(200)],
      ...['/login.html', '/login.html.gz', '/b/', '/c/'].map((path) => [`POST ${path}`, all(403)]),
      ['DELETE /a/', all(403)],
      ['POST /report', ROOT],
    ]);
  });

  it('is sure of a location if every reading lies in it, and no function gets the value', async () => {
    const locations = {
      '/:name': { read: 'anyone', write: own },
      '/:name/secret': { require: admins },
      '/-': { require: admins },
      '/-/:tag/:name': OPEN,
    };
    await expectVerdicts(way, { locations }, [
      ...['/@scope%2fname', '/@scope%2Fname/-/a.tgz', '/100%', '/-/a%2Fb/c', '/-/a/b%5Cc'].map((path) => [
        `GET ${path}`,
        all(200),
      ]),
      ['PUT /@scope%2fname', all(400)],
      ...['/a%2Fsecret', '/-%2Fa', '/-/a%00/b', '/-/a/%2F'].map((path) => [`GET ${path}`, ROOT]),
      ...['/%2F', '/.%2F', '/%00'].map((path) => [`GET ${path}`, [401, 200, 200, 200]]),
    ]);
  });

  it('keeps an exact location for a page apart from one for what is below it', async () => {
    await expectVerdicts(way, { locations: { '/docs': { ...OPEN, exact: true }, '/docs/': only('ann') } }, [
      ['GET /docs', all(200)],
      ['GET /docs/', all(200)],
      ['GET /docs/a', ANN],
      ['GET /docs//', ANN],
    ]);
  });

  it('asks for no login whose rule the address lifts', async () => {
    const lan = { allowFrom: '192.0.2.1', satisfy: 'any' };
    const locations = {
      '/lan': valid(lan),
      '/lan/:name/f': { require: own, ...lan },
      '/guest': valid({ realm: 'guests', provider: staticUsers({ ann: 'secret' }) }),
    };
    await expectVerdicts(way, { provider: () => undefined, locations }, [
      ['COPY /lan/f /guest/f', [401, 200, 401, 401]],
      ['GET /lan/a%2Fb/f', all(200)],
    ]);
  });

  it('asks a provider once, however many locations differ only in their challenge', async () => {
    const asked = vi.fn(provider);
    const table = (more) =>
      Object.fromEntries(Array.from({ length: 300 }, (_, i) => [`/a${i}`, valid(more(i))]));
    const serve = (more) => WAYS_IN[way](authWith(table(more), { provider: asked }));
    const alike = await serve((i) => ({
      domain: `/a${i}`,
      opaque: `o${i}`,
      nonceLifetime: 60,
      qop: ['auth'],
    }));
    expect(await statusFor(alike, 'ann', 'COPY /a7/f g.txt')).toBe(200);
    expect(readParams((await send(alike, { path: '/a7/f' })).challenge).domain).toBe('/a7');
    // One is for the top level, whose nonces last longer.
    expect(asked).toHaveBeenCalledTimes(2);
    const unlike = await serve((i) => ({ nonceLifetime: 60 + i }));
    expect(await statuses(unlike, 'COPY /a7/f g.txt')).toEqual(asThrough(way, all(400)));
    expect(asked).toHaveBeenCalledTimes(2);
  });
});

it.each([...ODD_ORIGINS, { ':authority': 'x/api?' }])(
  'names the cause if %j leaves no login to ask for',
  async (headers) => {
    const outcome = await authWith(HOMES).verify(fakeRequest(undefined, { headers }));
    expect(outcome).toMatchObject({ status: 400, message: expect.stringContaining('The Host header') });
  },
);

it("opens a WebSocket at a page's short name", async () => {
  const server = guardServer(http.createServer(), authWith({ '/index.html': { read: 'anyone' } }));
  const port = await listen(server.on('upgrade', (req, socket) => socket.end('HTTP/1.1 202 OK\r\n\r\n')));
  expect((await socketLogin(port)).status).toBe(202);
});

it.each(['/billing/me', '/Billing/me', '/x/../billing/me'])(
  'gives the app the narrowest login of %s',
  async (path) => {
    const from = (name) => () => ({ password: 'secret', groups: [name], data: name });
    warnings();
    const app = await site({
      provider: from('top'),
      locations: { '/billing': valid({ provider: from('billing') }) },
    });
    expect((await app.login({ path })).user).toMatchObject({ groups: ['billing'], data: 'billing' });
  },
);

it('gives a location the options of a getter or a prototype', async () => {
  const store = memoryStore();
  const claim = vi.spyOn(store, 'claim');
  class Options {
    realm = 'staff';
    provider = provider;
    locations = Object.create({ '/a': valid({ realm: 'other' }) });
    get algorithm() {
      return 'SHA-256';
    }
    get store() {
      return store;
    }
  }
  const port = await WAYS_IN.middleware(digestAuth(new Options()));
  const { status, authorization } = await login(port, { path: '/a' });
  expect([status, claim.mock.calls.length]).toEqual([200, 1]);
  expect(readParams(authorization)).toMatchObject({ realm: 'other', algorithm: 'SHA-256' });
});

it('takes no bound nonce for that of another process', async () => {
  const said = warnings();
  const port = await WAYS_IN.middleware(
    authWith({ '/bound': valid({ nonceFormat: { bindTo: () => 'a' } }) }),
  );
  for (let i = 0; i < 5; i++) {
    await new Promise((resolve) => setTimeout(resolve, 3));
    const authorization = sign((await send(port, { path: '/bound' })).challenge, { uri: '/a' });
    expect((await send(port, { path: '/a', authorization })).challenge).toContain('stale=true');
  }
  expect(said).toEqual([]);
});

describe.each([
  ['Express 5', express],
  ['Express 4', express4],
])('under %s', (_, create) => {
  const HOME_PAGE = { '/': { read: 'anyone', exact: true } };
  const serve = (mount, ...handlers) => listen(create().use(mount, ...handlers, (req, res) => res.end()));
  const visit = (port, ...paths) =>
    Promise.all(paths.map((path) => statusFor(port, undefined, `GET ${path}`)));

  it('takes no path for the home page if the mount is a RegExp with a group', async () => {
    const port = await serve(/\/((?!assets).)*/, authWith(HOME_PAGE));
    expect(await visit(port, '/secret', '/secret/', '/a/b//')).toEqual([401, 401, 401]);
  });

  it.each([
    [/.*/, (auth) => auth, 1],
    [create === express ? '/*rest' : '*', (auth) => create.Router().use(auth), 1],
    ['/:tenant', (auth) => auth, 0],
    ['/:tenant', (auth) => create.Router().use(auth), 0],
    [['/a', '/b'], (auth) => auth, 0],
  ])('warns once if the mount %s evidently hides the path', async (mount, wrap, count) => {
    const said = warnings();
    await visit(
      await serve(mount, wrap(authWith(HOME_PAGE))),
      '/a',
      '/A',
      '/a/',
      '/b',
      '/c',
      '/d',
      '/e/f',
      '/g/h',
    );
    expect(said).toEqual(Array(count).fill(expect.stringContaining('Use app.use(auth)')));
  });

  it.each(['', '/dav'])(
    'judges a Destination with or without the prefix of a proxy, under %j',
    async (mount) => {
      const auth = authWith(HOMES, { requestUri: (req) => `/app${req.originalUrl.replace('~', '%7E')}` });
      const port = await serve(mount || '/', auth);
      const move = (to) => {
        const path = `${mount}/home/ann/~f`;
        return statusFor(port, 'ann', `MOVE ${path} ${to.replace('+', mount)}`, { uri: `/app${path}` });
      };
      for (const [to, status] of [
        ['/app+/home/ann/g', 200],
        ['http://site.test+/home/ann/g', 200],
        ['/app+/home/wes/g', 403],
        ['+/home/wes/g', 403],
        ['/%61pp+/home/ann/g', 400],
        ['//app+/home/ann/g', 400],
      ])
        expect(await move(to), to).toBe(status);
    },
  );
});
