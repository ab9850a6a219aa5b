// `webdav`, `readMethods` and 'nobody'. In test/interop/shares.test.ts, the files of real servers judge them.
import express from 'express';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { basic } from '../../helpers/client.js';
import { fakeRequest, listen, site, warnings } from '../../helpers/site.js';
import { passes, requestsOf, tablesOf, toLocations } from '../../helpers/table-model.js';
import {
  OPEN,
  SHARE,
  admins,
  all,
  authWith,
  expectVerdicts,
  only,
  provider,
  statuses,
  valid,
  writers,
} from '../../helpers/tables.js';
import { WAYS_IN, statusFor } from '../../helpers/ways-in.js';

const [ANN, WES, ROOT] = [
  [401, 200, 403, 403],
  [401, 403, 200, 403],
  [401, 403, 403, 200],
];
const [USER, NO_USER] = [
  [401, 200, 200, 200],
  [401, 403, 403, 403],
];

describe.each(Object.keys(WAYS_IN))('through %s', (way) => {
  const expectTable = (locations, rows) => expectVerdicts(way, { locations }, rows);

  it('judges a request that takes a tree by every location in it', () =>
    expectTable(SHARE, [
      ...['0', '1'].flatMap((depth) =>
        ['/', '/team', '/home'].map((path) => [`PROPFIND ${path}`, { depth }, USER]),
      ),
      ...[{}, { depth: 'infinity' }, { depth: '2' }, { depth: ['0', 'infinity'] }].map((headers) => [
        'PROPFIND /team',
        headers,
        ROOT,
      ]),
      ['PROPFIND /', all(403)],
      ['PROPFIND /public', all(200)],
      ['LOCK /team', { depth: '0' }, WES],
      ...['LOCK', 'DELETE', 'PATCH', 'UNBIND'].map((method) => [`${method} /team`, { depth: '1' }, NO_USER]),
      ...['PUT', 'POST', 'MKCOL', 'PROPPATCH', 'UNLOCK'].map((method) => [`${method} /team`, WES]),
      ['POST /team', { 'x-http-method-override': 'DELETE' }, NO_USER],
      ['DELETE /team/plans', WES],
      ...[
        '/team/',
        '/%74eam',
        '/team/.',
        '/team//',
        '/team;x',
        '/team/plans/..',
        '/team%2F',
        '/TEAM',
        '//team',
      ].flatMap((team) => [
        [`COPY ${team} /home/wes/t`, { depth: '0' }, expect.not.arrayContaining([200])],
        [`MOVE /home/wes/t ${team}`, expect.not.arrayContaining([200])],
      ]),
      ['COPY /team /home/root/t', ROOT],
      ['COPY /team/plan.txt /home/ann/plan.txt', ANN],
      ['MOVE /team/plan.txt /home/ann/plan.txt', NO_USER],
      ['COPY /team/plan.txt /public/plan.txt', WES],
      ['COPY /home /home/ann/all', all(403)],
      ...['', '/', '/a%3B%20b', '/a//b', '/50%/a%5Cb/.'].map((rest) => [`DELETE /home/ann${rest}`, ANN]),
      ...['REPORT', 'SEARCH', 'BIND', 'REBIND', 'MERGE'].map((method) => [`${method} /home/ann`, all(403)]),
    ]));

  it("lets only its readers test another path's ETag in an If header", () => {
    const testing = (header, expected, line = 'GET /public/a') => [line, { if: header }, expected];
    return expectTable(SHARE, [
      ...[
        '</home/ann/pin> (["a"])',
        '<http://site.test/home/ann/pin>(Not [W/"a"])',
        '</home/ann/pin> (<urn:uuid:1>) (<urn:uuid:1> ["a"]) </public/b> (["b"])',
        '</public/b> (["b"]) </home/ann/a%20(1)> (["a"])',
      ].map((header) => testing(header, ANN)),
      ...[
        '</public/../home/ann/pin> (["a"])',
        '<../home/ann/pin> (["a"])',
        '</home/ann/pin> (<a")>) </public/b> (<">) (["a"])',
        ['</public/b> (["b"])', '</home/ann/pin> (["a"])'],
      ].map((header) => testing(header, expect.not.arrayContaining([200]))),
      ...[
        '(["a"])',
        '</public/b> (["a"])',
        '</home/ann/pin> (<urn:uuid:1>)',
        '<http://[::1]/home/ann/pin> (Not <DAV:no-lock>) </public/a> (["a"])',
      ].map((header) => testing(header, all(200))),
      testing('</team/board/a> (["a"])', NO_USER, 'PUT /team/a'),
    ]);
  });

  it('leaves an If header alone at its own path, and outside a share', () =>
    expectTable({ '/drop': { webdav: true, write: 'valid-user' }, '/open': OPEN }, [
      ['PUT /drop/a', { if: '<http://site.test/drop/a> (["a"])' }, USER],
      ['PUT /drop/a', { if: '</drop/b> (["a"])' }, all(403)],
      ['GET /open', { if: '</drop/b> (["a"])' }, all(200)],
    ]));

  it('counts locations that overlap, and a wider one that an exact leaves in force', () =>
    expectTable(
      {
        '/': { ...only('root'), webdav: true },
        '/:area/private': only('ann', 'root'),
        '/a': valid(),
        '/b': valid(),
        '/b/private': valid(),
        '/c': { ...valid(), exact: true },
        '/d': { ...valid(), exact: true },
        '/d/:name': valid(),
        '/d/private': valid(),
        '/e/f': valid(),
        '/e/f/lan': { ...OPEN, allowFrom: '10.0.0.0/8' },
      },
      [
        ['DELETE /a', [401, 200, 403, 200]],
        ['DELETE /b', USER],
        ['DELETE /c', ROOT],
        ['PUT /c', USER],
        ['DELETE /d', USER],
        ['DELETE /e/f', all(403)],
        ['DELETE /e/f', { 'x-forwarded-for': '10.1.1.1' }, USER],
      ],
    ));

  it('counts only what lies inside a share, wherever the request starts', () =>
    expectTable(
      {
        '/orgs/admin': only('root'),
        '/orgs/:org/files': { ...valid(), webdav: true },
        '/orgs/acme/files/hr': only('ann'),
        '/other': { ...only('wes'), webdav: true },
        '/rest/admin': only('root'),
      },
      [
        ['DELETE /orgs/acme', ANN],
        ['DELETE /orgs/zeta', USER],
        ['DELETE /orgs', NO_USER],
        ['DELETE /rest', USER],
        ['REPORT /rest', USER],
        ['REPORT /orgs/zeta/files/a', NO_USER],
      ],
    ));

  it('refuses a tree with a second realm, and asks for the only one', () =>
    expectTable(
      {
        '/': { ...OPEN, webdav: true },
        '/a': valid(),
        '/a/b': valid({ realm: 'b' }),
        '/c/d': valid({ realm: 'd' }),
      },
      [
        ['DELETE /a', all(403)],
        ['MOVE /x /a', all(403)],
        ['DELETE /a/c', USER],
        ['DELETE /c', USER],
      ],
    ));

  it('needs read for a write that may answer with the file', () =>
    expectTable(
      { '/drop': { webdav: true, read: admins, write: 'valid-user' }, '/api': { write: 'anyone' } },
      [
        ...['PUT', 'MKCOL', 'DELETE', 'PROPPATCH', 'LOCK', 'UNLOCK'].map((method) => [
          `${method} /drop/f`,
          USER,
        ]),
        ...['POST', 'PATCH', 'SEARCH', 'BIND'].map((method) => [`${method} /drop/f`, ROOT]),
        ['POST /%64rop/f', ROOT],
        ['POST /api', all(200)],
      ],
    ));

  it('lets a COPY only read its source where that is surely in a share, and can be listed and fetched', () => {
    const readers = { read: 'valid-user', write: writers };
    const locations = {
      '/': readers,
      '/dav': { ...readers, webdav: true },
      '/dav/blind': { ...readers, readMethods: ['GET', 'COPY'] },
      '/dav/names/only': { ...readers, readMethods: 'PROPFIND' },
      '/dav/both': { ...readers, readMethods: ['GET', 'PROPFIND'] },
      '/out': valid(),
    };
    return expectTable(locations, [
      ...['/dav/f', '/dav/both/f'].map((path) => [`COPY ${path} /out/f`, USER]),
      ...['/f', '/DAV/f', '/dav/blind/f', '/dav/names'].map((path) => [`COPY ${path} /out/f`, WES]),
    ]);
  });

  it('takes readMethods for what read covers, in that location alone', () => {
    const rules = { read: { users: ['ann', 'root'] }, write: { users: ['wes', 'root'] } };
    const [READ, WRITE] = [
      [401, 200, 403, 200],
      [401, 403, 200, 200],
    ];
    const locations = {
      '/a': { ...rules, readMethods: ['get', 'Post', 'COPY'] },
      '/a/b': rules,
      '/form': { write: 'anyone', readMethods: ['GET'] },
      '/open': OPEN,
    };
    return expectTable(locations, [
      ...['GET', 'HEAD', 'POST'].map((method) => [`${method} /a`, READ]),
      ...['OPTIONS', 'PROPFIND', 'REPORT'].map((method) => [`${method} /a`, ROOT]),
      ['PUT /a', WRITE],
      ['POST /a', { 'x-http-method-override': 'PUT' }, ROOT],
      ['POST /a', { 'x-http-method-override': 'GET' }, READ],
      ['GET /a', { upgrade: 'websocket' }, ROOT],
      ['COPY /a/f /open/f', READ],
      ['COPY /open/f /a/f', WRITE],
      ['POST /a/b', WRITE],
      ['PROPFIND /a/b', READ],
      ['PROPFIND /form', all(403)],
    ]);
  });

  it("gives 'nobody' a 403, which only satisfy lifts, and never for write", () => {
    const lan = { allowFrom: '10.0.0.0/8', satisfy: 'any' };
    const inside = { 'x-forwarded-for': '10.1.1.1' };
    const locations = {
      '/a': { require: 'nobody' },
      '/a/b': valid(),
      '/lan': { require: 'nobody', ...lan },
      '/half': { read: 'nobody', write: 'nobody', ...lan },
    };
    return expectTable(locations, [
      ...['GET /a', 'PUT /a/c', 'GET /lan', 'GET /half'].map((line) => [line, all(403)]),
      ['GET /a/b', USER],
      ...['PUT /lan', 'GET /half'].map((line) => [line, inside, all(200)]),
      ['PUT /half', inside, all(403)],
    ]);
  });
});

it('passes a request just if its user may do the same at every path that could lie in its tree', async () => {
  const [users, names] = [
    ['ann', 'wes'],
    ['ann', 'wes', 'd'],
  ];
  const methods = [
    'GET',
    'POST',
    'PUT',
    'PATCH',
    'PROPFIND',
    'LOCK',
    'DELETE',
    'DELETE',
    'COPY',
    'COPY',
    'MOVE',
  ];
  const verdicts = { true: 0, false: 0 };
  warnings();
  const property = fc.asyncProperty(
    tablesOf(users, names, { webdav: fc.boolean() }),
    fc.array(requestsOf(users, names, methods), { minLength: 30, maxLength: 30 }),
    async (table, requests) => {
      const auth = authWith(toLocations(table), { basic: () => true });
      for (const request of requests) {
        const { user, method, path, destination, depth } = request;
        const authorization = user && basic(`${user}:secret`);
        const headers = { authorization, depth, destination: `/${destination.join('/')}` };
        const { ok } = await auth.verify({ method, url: `/${path.join('/')}`, headers });
        expect(ok, JSON.stringify(request)).toBe(passes(table, names, request));
        verdicts[ok]++;
      }
    },
  );
  await fc.assert(property, { seed: 4918, numRuns: Number(process.env.RUNS ?? 200) });
  expect(Math.min(verdicts.true, verdicts.false)).toBeGreaterThan(1000);
});

it('asks a function below once, with the values that the path gives', async () => {
  const [outer, inner] = [vi.fn(() => true), vi.fn(() => true)];
  const locations = { '/:name': { require: outer, webdav: true }, '/:name/private': { require: inner } };
  const app = await site({ provider, locations });
  expect((await app.login({ method: 'MOVE', path: '/a%20b', headers: { destination: '/c' } })).ran).toBe(
    true,
  );
  for (const { mock } of [outer, inner])
    expect(mock.calls.map(([, req, values]) => [req.method, values.name])).toEqual([
      ['MOVE', 'a b'],
      ['MOVE', 'c'],
    ]);
});

it('holds under a mount, also for a location that is written with it', async () => {
  const auth = authWith({ '/': { ...valid(), webdav: true }, '/a/b': only('ann'), '/dav/c/d': only('wes') });
  const port = await listen(express().use('/dav', auth, (req, res) => res.end()));
  expect(await statuses(port, 'MOVE /dav/x /dav/a')).toEqual(ANN);
  expect(await statuses(port, 'DELETE /dav/c')).toEqual(WES);
  expect(await statuses(port, 'DELETE /dav')).toEqual(NO_USER);
  expect(await statuses(port, 'DELETE /dav/x')).toEqual(USER);
});

it('says that a folder holds another realm', async () => {
  const auth = authWith({ '/a': valid({ webdav: true }), '/a/b': valid({ realm: 'b' }) });
  expect(await auth.verify(fakeRequest(undefined, { method: 'DELETE', url: '/a' }))).toMatchObject({
    reason: 'forbidden',
    message: expect.stringContaining('needs another login'),
  });
});

it.each([
  ['COPY /team /x', 'ann', 1],
  ['MOVE /x /team', 'ann', 1],
  ['PROPFIND /team', 'ann', 1],
  ['PROPFIND /open', undefined, 1],
  ['PROPFIND /team', undefined, 0],
  ['PROPFIND /team', 'ann', 0, { depth: '1' }],
  ['DELETE /team', 'ann', 0],
  ['COPY /team/a /x', 'ann', 0],
  ['COPY /dav /x', 'root', 0],
])('without webdav, warns of %s by %s %d times', async (line, user, count, headers = {}) => {
  const said = warnings();
  const [below, share] = [{ require: admins }, valid({ webdav: true })];
  const locations = { '/team/hr': below, '/open': OPEN, '/open/hr': below, '/dav': share, '/dav/hr': below };
  const port = await WAYS_IN.middleware(authWith(locations));
  for (let i = 0; i < 2; i++) await statusFor(port, user, line, { headers });
  expect(said).toEqual(Array(count).fill(expect.stringMatching(/"\/\w+\/hr".*webdav: true/)));
});
