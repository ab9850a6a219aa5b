import { Agent } from 'node:http';
import connect from 'connect';
import express from 'express';
import express4 from 'express4';
import fc from 'fast-check';
import Koa from 'koa';
import koaStatic from 'koa-static';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { login, send, utf8Bytes } from '../../helpers/client.js';
import { expectPassed, expectRefused, fakeRequest, listen, makeAuth, site } from '../../helpers/site.js';
import { AREAS, ODD_SPELLINGS, fillRoot, spellings } from '../../helpers/spellings.js';

const quiet = (error, req, res, next) => (res.headersSent ? next() : res.writeHead(400).end());
const onConnect = (create, files) => (root, auth) =>
  create()
    .use(auth ?? ((req, res, next) => next()))
    .use(files(root))
    .use(quiet);

/** Each serves `root`, behind `auth` if that is given. */
const HOSTS = {
  'Express 5': onConnect(express, express.static),
  'Express 4': onConnect(express4, express4.static),
  Connect: onConnect(connect, express.static),
  Koa: (root, auth) =>
    Object.assign(new Koa(), { silent: true })
      .use(async (ctx, next) => {
        const outcome = await auth?.verify(ctx.req);
        if (!outcome || outcome.ok) return next();
        ctx.set(outcome.headers);
        ctx.status = outcome.status;
      })
      .use(koaStatic(root))
      .callback(),
};

const statusOf = async (port, path) => (await send(port, { path })).status;
const isGuarded = async (auth, url) => !(await auth.verify(fakeRequest(undefined, { url }))).ok;

describe.each(Object.keys(HOSTS))('%s with a file server at the root', (host) => {
  it('asks for a login under every spelling, and leaves public paths open', async () => {
    const port = await listen(HOSTS[host](fillRoot(), makeAuth({ only: AREAS })));
    for (const path of [
      '/private',
      '/private/',
      '/private/a',
      '/a%20b/%EB%B9%84%EB%B0%80/a',
      ...ODD_SPELLINGS,
    ])
      expect(await statusOf(port, path), path).toBe(401);
    for (const path of ['/pub/a', '/privateer/a', '/%70ub/a', '/pub/a?next=/private/../a'])
      expect((await send(port, { path })).text, path).toBe('open');
    expect((await login(port, { path: '/%70rivate/a' })).text).toBe('guarded');
  });

  it.each([
    ['only', { only: AREAS }],
    ['except', { except: '/pub' }],
    ['skip', { skip: (req) => req.url.startsWith('/pub') }],
  ])('asks for a login whenever the file server would give a guarded file, under %s', async (_, options) => {
    const root = fillRoot();
    const [judge, port] = [
      await listen(HOSTS[host](root)),
      await listen(HOSTS[host](root, makeAuth(options))),
    ];
    const agent = new Agent({ keepAlive: true });
    onTestFinished(() => agent.destroy());
    let served = 0;
    const property = fc.asyncProperty(spellings, async (path) => {
      // Node hangs up on a target that it cannot parse, if the last response on that connection has not yet ended.
      const verdict = await send(judge, { path, agent }).catch(() => undefined);
      if (verdict?.text !== 'guarded') return;
      served++;
      expect((await send(port, { path, agent })).status).toBe(401);
    });
    await fc.assert(property, { seed: 7616, numRuns: Number(process.env.RUNS ?? 500) });
    expect(served).toBeGreaterThan(50);
  });
});

describe('only', () => {
  it.each([
    '/PRIVATE/a',
    '/private;v=1/a',
    '/;x/private/a',
    '/;x%2Fy/private/a',
    '/a%20b;x%2Fy/%EB%B9%84%EB%B0%80',
    '//u%2Fx@site.test/private/a',
    '/pub/..;/private/a',
    '/private\\a',
    '/%5cprivate%5ca',
    '/private./a',
    '/private%20/a',
    '/private::$INDEX_ALLOCATION/a',
    '/private:$I30:$INDEX_ALLOCATION/a',
    '/private%00/a',
    '/private#',
    '/%EF%BD%90rivate/a',
    '/pri%E2%80%8Cvate/a',
    '/pri%09vate/a',
    '/private/../pub/a',
    '/private/%',
    '/%70rivate/%E0%A4%A',
    '/%zz/../private/a',
    '//site.test/private/a',
    'http://site.test/private',
    'http://site.test\\private/a',
    'private/a',
    `/a%20b/${encodeURIComponent('비밀'.normalize('NFD'))}/a`,
    `/a%20b/${Buffer.from('비밀').toString('latin1')}/a`,
    `/${'x/../'.repeat(3000)}private/a`,
  ])('guards spelling %#, which some handler reads as inside', async (url) => {
    expect(await isGuarded(makeAuth({ only: AREAS }), url)).toBe(true);
  });

  it.each([
    '/',
    '*',
    '/privateer',
    '/private.css',
    '/%70rivate.css',
    '/%70rivateer',
    '/pub/private',
    '/pub/%70rivate',
    '/api/group%2Fname',
    '/pub/my%20private/a',
    '/pub/private/Q1%3B%20Q2.xlsx',
    '/pub/a;b/private',
    '/pub//private',
    '/pub%2Fprivate',
    '/pub/100%',
    '/pub/%E0%A4%A',
    '/pub/../other',
    '//pub//a',
    '/?/private',
    '/a%20b',
    'http://private/pub',
  ])('leaves %s open', async (url) => {
    expect(await isGuarded(makeAuth({ only: AREAS }), url)).toBe(false);
  });

  it.each(['/private', '/private/', '/Private', '//private//'])(
    'reads %s as the same folder',
    async (only) => {
      const auth = makeAuth({ only });
      expect(
        await Promise.all(['/private', '/private/a', '/pub'].map((url) => isGuarded(auth, url))),
      ).toEqual([true, true, false]);
    },
  );

  it.each(['/private', '/app/private'])('takes %s under the mount /app', async (only) => {
    for (const create of [express, express4, connect]) {
      const port = await listen(
        create().use('/app', makeAuth({ only })).use('/app', express.static(fillRoot())),
      );
      const paths = ['/app/private/a', '/app/%70rivate/a', '/APP//private/a', '/app/pub/a'];
      expect(await Promise.all(paths.map((path) => statusOf(port, path)))).toEqual([401, 401, 401, 200]);
    }
  });

  it('guards /private.json on Connect, which routes it to the mount /private', async () => {
    const app = (auth) =>
      connect()
        .use(auth)
        .use('/private', (req, res) => res.end('guarded'));
    expect((await send(await listen(app(makeAuth({ only: '/x' }))), { path: '/private.json' })).text).toBe(
      'guarded',
    );
    expect(await statusOf(await listen(app(makeAuth({ only: '/private' }))), '/private.json')).toBe(401);
  });

  it('cannot see a Connect app inside Express, where guarding everything still holds', async () => {
    const inner = connect().use('/private', (req, res) => res.end('guarded'));
    const status = async (options) =>
      statusOf(await listen(express().use(makeAuth(options), inner)), '/private.x');
    const locations = { '/pub': { read: 'anyone', exact: true } };
    const statuses = [{ only: '/private' }, { except: '/pub' }, { locations }].map(status);
    expect(await Promise.all(statuses)).toEqual([200, 401, 401]);
  });

  it.each([
    // This byte is é to Node, and no character at all in UTF-8.
    ['/café', '/caf\xe9/a'],
    ['/café', '/caf%E9/a'],
    ['/café/비밀', `/caf\xe9/${encodeURIComponent('비밀')}`],
    // To Node, these bytes are two characters.
    ['/Ã©', '/\xc3\xa9'],
    ['/비밀', `/${utf8Bytes('비밀')}/%E9`],
    ['/café/비밀', `/caf%E9/${encodeURIComponent('비밀')}`],
    ['/private', '/pub/../private.json'],
  ])('guards %s as %s, which only one reading puts inside', async (only, url) => {
    expect(await isGuarded(makeAuth({ only }), url)).toBe(true);
  });

  it.each([
    ['/a.json.gz', ['/a.json', '/a.json.br', '/a.json.zst'], ['/a', '/a.json/b']],
    ['/a.htm', ['/a'], ['/a/b']],
    ['/d/index.shtml', ['/d/'], ['/d/a']],
    ['/d/', ['/d'], ['/d.gz']],
    ['/ẞ', ['/ss'], ['/s']],
  ])('guards %s under its other names', async (only, guarded, open) => {
    const auth = makeAuth({ only });
    for (const url of [...guarded, ...open])
      expect(await isGuarded(auth, url), url).toBe(guarded.includes(url));
  });

  it('follows a rewrite before the guard', async () => {
    const rewrite = (req, res, next) => ((req.url = req.url.replace('/old', '/private')), next());
    const port = await listen(
      express().use(rewrite, makeAuth({ only: '/private' }), express.static(fillRoot())),
    );
    expect(await statusOf(port, '/old/a')).toBe(401);
  });

  it('does nothing outside its area', async () => {
    const hook = vi.fn();
    const hooks = { skip: hook, onSuccess: hook, onFailure: hook, provider: hook };
    const auth = makeAuth({ only: '/private', allowFrom: '192.0.2.1', ...hooks });
    const digestAuth = { username: 'earlier' };
    const [req, res, next] = [fakeRequest('Digest broken', { digestAuth }), Object.freeze({}), vi.fn()];
    auth(req, res, next);
    expect([next.mock.calls, hook.mock.calls, req.digestAuth]).toEqual([[[]], [], digestAuth]);
    expect(await auth.verify(new Request('http://site.test/pub'))).toStrictEqual({
      ok: true,
      user: undefined,
      headers: {},
    });
  });

  it("goes by verify()'s uri, and by a fetch Request's URL", async () => {
    const auth = makeAuth({ only: '/private' });
    const outcomes = await Promise.all([
      auth.verify(fakeRequest(), { uri: '/%70rivate' }),
      auth.verify(fakeRequest(undefined, { url: '/private' }), { uri: '/pub' }),
      auth.verify(new Request('http://site.test/%70rivate')),
      auth.verify(new Request('http://site.test/pub'), { uri: '/private' }),
    ]);
    expect(outcomes.map(({ ok }) => ok)).toEqual([false, true, false, false]);
  });

  it('never throws, whatever the target holds', async () => {
    const auth = makeAuth({ only: AREAS, except: '/private/pub' });
    const noise = fc.string({ unit: fc.constantFrom(...'%/\\.;#?eEfF028\xff\xc3\ud800') });
    const property = fc.asyncProperty(noise, async (text) => {
      expect(await isGuarded(auth, `/private/${text}`)).toBe(true);
    });
    await fc.assert(property, { seed: 3986, numRuns: 500 });
  });
});

describe('except', () => {
  const auth = () => makeAuth({ only: '/private', except: ['/private/pub/', '/private/é x'] });

  it.each([
    '/private/pub',
    '/private/pub/a',
    '/private/pub/a%2Fb',
    '/private/pub?..',
    '/private/%C3%A9%20x/a',
    '/private/%c3%a9%20x',
  ])('opens %s', async (url) => expect(await isGuarded(auth(), url)).toBe(false));

  it.each([
    '/private/public',
    '/private/PUB',
    '/private/%70ub',
    '/private//pub',
    '/private/pub%2Fa',
    '/private/pub;x',
    '/private/pub/../a',
    '/private/pub/..',
    '/private/pub/%2e%2e/a',
    '/private/pub/..%2Fa',
    '/private/pub/..\\a',
    '/private/pub/..;/a',
    `/private/pub/${utf8Bytes('．．')}/a`,
  ])('does not open %s', async (url) => expect(await isGuarded(auth(), url)).toBe(true));

  it('opens a name that some clients escape and others do not', async () => {
    const auth = makeAuth({ except: '/a[1]' });
    const guarded = ['/a[1]', '/a%5B1%5d', '/a1'].map((url) => isGuarded(auth, url));
    expect(await Promise.all(guarded)).toEqual([false, false, true]);
  });

  it('does not open a path whose ".." an earlier handler took out', async () => {
    const request = fakeRequest(undefined, { url: '/private/pub/a', originalUrl: '/private/pub/../a' });
    expect(await auth().verify(request)).toMatchObject({ ok: false, status: 401 });
  });

  it("opens nothing under the mount '*', which takes the whole path", async () => {
    const port = await listen(express4().use('*', makeAuth({ except: '/health' })));
    expect(await statusOf(port, '/health')).toBe(401);
  });

  it('is relative to the mount', async () => {
    const port = await listen(
      express().use('/app', makeAuth({ except: '/pub' }), express.static(fillRoot())),
    );
    expect([await statusOf(port, '/app/pub/a'), await statusOf(port, '/app/private/a')]).toEqual([200, 401]);
  });
});

describe('the longer path', () => {
  const options = {
    only: ['/private', '/docs/internal'],
    except: ['/docs', '/docs/internal/logos', '/private/pub'],
  };

  it.each([
    ['/docs/a', false],
    ['/docs/internals', false],
    ['/docs/internal', true],
    ['/docs/internal/a', true],
    ['/docs/%69nternal/a', true],
    ['/docs//INTERNAL/a', true],
    ['/docs/internal/logos/a', false],
    ['/docs/internal/logos/../a', true],
    ['/private/pub/a', false],
  ])('wins for %s, also under a mount', async (path, guarded) => {
    expect(await isGuarded(makeAuth(options), path)).toBe(guarded);
    for (const only of [options.only, options.only.map((each) => `/apps/first${each}`)]) {
      const app = express().use('/apps/first', makeAuth({ ...options, only }), (req, res) => res.end());
      expect(await statusOf(await listen(app), `/apps/first${path}`)).toBe(guarded ? 401 : 200);
    }
  });

  it.each([
    [{ only: '/a/b', except: '/a' }, '/a/b', '/a/c'],
    [{ only: '/a/index.html', except: '/a' }, '/a/', '/a/b'],
    [{ only: '/a.html', except: '/a' }, '/a', '/a/b'],
    [{ only: '/a.json', except: '/a.json.gz' }, '/a.json.br', '/a.json.gz'],
    [{ only: ['/a', '/b'], except: '/a' }, '/b', '/a'],
  ])('under %j guards %s and opens %s', async (options, ...paths) => {
    expect(await Promise.all(paths.map((path) => isGuarded(makeAuth(options), path)))).toEqual([true, false]);
  });
});

describe('a Destination', () => {
  it.each([{ only: '/private' }, { except: '/pub' }])(
    'is judged under %j, from the mount',
    async (options) => {
      for (const mount of ['', '/dav']) {
        const port = await listen(express().use(mount || '/', makeAuth(options), (req, res) => res.end()));
        const status = async (method, destination) =>
          (await send(port, { method, path: `${mount}/pub/a`, headers: { destination } })).status;
        const inside = [...ODD_SPELLINGS.slice(0, -1), '/private/a'].map((path) => mount + path);
        const inDoubt = ['a', `${mount}/pub/b, ${mount}/private/a`, [`${mount}/pub/b`, `${mount}/private/a`]];
        for (const path of [...inside, ...inDoubt, ...(mount ? ['/pub/b'] : [])])
          expect([await status('COPY', path), await status('MOVE', path)], String(path)).toEqual([401, 401]);
        expect(await status('COPY', `http://site.test${mount}/pub/b%2C%20c`)).toBe(200);
        expect(await status('PUT', `${mount}/private/a`)).toBe(200);
      }
    },
  );
});

describe('skip', () => {
  it.each(['/pub/../a', '/pub/%2E%2e/a', '/pub/..%2fa', '/pub/..\\a', '/pub/..', '/pub/%zz/../../a'])(
    'is not asked about %s',
    async (path) => {
      const skip = vi.fn(() => true);
      const app = await site({ skip });
      expectRefused(await app.send({ path }), 401, 'missing');
      expectPassed(await app.login({ path }));
      expect(skip).not.toHaveBeenCalled();
    },
  );

  it.each(['/pub/a%2Fb', '/pub/a..b', '/pub/..a', '/pub/...', '/pub/./a', '/pub?up=/../'])(
    'still judges %s',
    async (path) => {
      expect(await (await site({ skip: () => true })).send({ path })).toMatchObject({
        status: 200,
        ran: true,
      });
    },
  );
});

it.each([
  [{ only: [] }, /only must .*Leave it out/],
  [{ only: 'private' }, /only must .*starts with "\/"/],
  [{ only: '' }, /only must .*starts with "\/"/],
  [{ only: 'https://site.test/private' }, /only must .*no scheme or host/],
  [{ only: '/private/*' }, /only must .*covers all that is below/],
  [{ only: ['/a', '/users/:id'] }, /only must .*covers all that is below/],
  [{ only: '/files/{name}' }, /only must .*not a pattern/],
  [{ only: /^\/private/ }, /only must .*a RegExp/],
  [{ only: '/a?b=1' }, /only must .*without a query/],
  [{ only: '/a/../b' }, /only must .*dot segments/],
  [{ only: '/a, /b' }, /only must .*For several/],
  [{ only: null }, /only must .*got null/],
  [{ only: [undefined] }, /only must .*got undefined/],
  [{ except: 'health' }, /except must .*starts with "\/"/],
  [{ except: '/pub/*' }, /except must .*not a pattern/],
  [{ except: '/' }, /except must .*nothing is left to guard/],
  [{ only: '/a/b', except: '/a/b/' }, /except must .*nothing is left to guard/],
  [{ sharedCache: 'yes' }, /sharedCache must/],
])('does not start with %o', (options, message) => {
  expect(() => makeAuth(options)).toThrow(message);
  expect(() => makeAuth(options)).toThrow(TypeError);
});
