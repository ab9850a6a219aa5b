import { once } from 'node:events';
import http2 from 'node:http2';
import compression from 'compression';
import express from 'express';
import express4 from 'express4';
import { expect, it, onTestFinished } from 'vitest';
import { memoryStore, toResponse } from '../../../src/index.js';
import { login, send, sign } from '../../helpers/client.js';
import { fakeRequest, listen, makeAuth, site } from '../../helpers/site.js';
import { fillRoot } from '../../helpers/spellings.js';

const NAME = 'Cache-Control';
const cacheControl = async (reply) => (await reply).headers['cache-control'];
function behind(handler, options?) {
  const auth = makeAuth(options);
  return listen((req, res) => auth(req, res, () => handler(res)));
}

it.each([
  [undefined, 'private'],
  ['public, max-age=3600, immutable', 'private, max-age=3600, immutable'],
  ['PUBLIC,S-MaxAge=60,max-age=5', 'private, max-age=5'],
  ['s-maxage="60", no-store', 'private, no-store'],
  ['private', 'private'],
  ['private="Set-Cookie, X-A", max-age=5', 'private, max-age=5'],
  ['no-cache="X-A, public", publicity', 'private, no-cache="X-A, public", publicity'],
  [['public', 'max-age=5'], 'private, max-age=5'],
])('turns %j into %j', async (given, sent) => {
  const port = await behind((res) => (given ? res.setHeader(NAME, given) : res).end());
  expect(await cacheControl(login(port))).toBe(sent);
});

const COOKIES = ['a=1', 'b=2'];
const HEADERS = { 'cache-control': 'public, max-age=5', 'Set-Cookie': COOKIES };
const PAIRS = [[NAME, 'public'], [NAME, 'max-age=5'], ...COOKIES.map((value) => ['Set-Cookie', value])];
const setAll = (res) => Object.entries(HEADERS).forEach(([name, value]) => res.setHeader(name, value));

it.each(
  Object.entries({
    'an object': (res) => res.writeHead(200, Object.freeze({ ...HEADERS })),
    'a message and an object': (res) => res.writeHead(200, 'Fine', HEADERS),
    'no message and an object': (res) => res.writeHead(200, undefined, HEADERS),
    'a flat list': (res) => res.writeHead(200, PAIRS.flat()),
    'a list of pairs': (res) => res.writeHead(200, PAIRS),
    'an object over an earlier value': (res) => res.setHeader(NAME, 's-maxage=9').writeHead(200, HEADERS),
    'writeHeader()': (res) => (res.writeHeader ?? res.writeHead).call(res, 200, HEADERS),
    'write()': (res) => (setAll(res), res.write('a')),
    'flushHeaders()': (res) => (setAll(res), res.flushHeaders()),
  }),
)('marks headers that are written by %s, and keeps the others', async (_, write) => {
  const { headers } = await login(await behind((res) => (write(res), res.end())));
  expect(headers).toMatchObject({ 'cache-control': 'private, max-age=5', 'set-cookie': COOKIES });
});

it.each([
  ['Express 5', express],
  ['Express 4', express4],
])("keeps express.static's max-age on %s, for a file, a range and a 304", async (_, create) => {
  const app = create().use(makeAuth({ only: '/private' }), create.static(fillRoot(), { maxAge: '1h' }));
  const [port, path] = [await listen(app), '/private/a'];
  const whole = await login(port, { path });
  const part = await login(port, { path, headers: { range: 'bytes=0-1' } });
  const same = await login(port, { path, headers: { 'if-none-match': whole.headers.etag } });
  expect([whole, part, same].map(({ status, headers }) => `${status} ${headers['cache-control']}`)).toEqual(
    [200, 206, 304].map((status) => `${status} private, max-age=3600`),
  );
  expect(await cacheControl(send(port, { path: '/pub/a' }))).toBe('public, max-age=3600');
});

it.each(['before', 'after'])(
  'has the last word beside middleware that wraps writeHead %s it',
  async (order) => {
    const publish = (req, res, next) => {
      const { writeHead } = res;
      res.writeHead = (...args) => writeHead.apply(res.setHeader(NAME, 'public, max-age=5'), args);
      next();
    };
    const others = [compression({ threshold: 0 }), publish];
    const app = express().use(order === 'before' ? [others, makeAuth()] : [makeAuth(), others]);
    const port = await listen(app.use((req, res) => res.send('text')));
    expect((await login(port, { headers: { 'accept-encoding': 'gzip' } })).headers).toMatchObject({
      'cache-control': 'private, max-age=5',
      'content-encoding': 'gzip',
    });
  },
);

it('marks once under two instances, and marks an error page', async () => {
  const store = memoryStore();
  const app = express()
    .set('env', 'test')
    .use(makeAuth({ store }), makeAuth({ store }), (req, res, next) => next(new Error('x')));
  expect(await login(await listen(app))).toMatchObject({
    status: 500,
    headers: { 'cache-control': 'private' },
  });
});

it('marks over HTTP/2', async () => {
  const auth = makeAuth();
  const port = await listen(
    http2.createServer((req, res) => auth(req, res, () => res.setHeader(NAME, 'public') ?? res.end())),
  );
  const session = http2.connect(`http://127.0.0.1:${port}`);
  onTestFinished(() => session.destroy());
  const ask = async (headers) => (await once(session.request(headers).resume(), 'response'))[0];
  const authorization = sign((await ask({}))['www-authenticate']);
  expect(await ask({ authorization })).toMatchObject({ ':status': 200, 'cache-control': 'private' });
});

it.each([
  ['marks what passed by its address', { allowFrom: '127.0.0.1', satisfy: 'any' }, 'private'],
  ['leaves a skipped request alone', { skip: () => true }, 'public'],
  ['leaves an open path alone', { except: '/a' }, 'public'],
])('%s', async (_, options, sent) => {
  const port = await behind((res) => res.setHeader(NAME, 'public').end(), options);
  expect(await cacheControl(send(port, { path: '/a' }))).toBe(sent);
  const outcome = await makeAuth(options).verify(fakeRequest(), { uri: '/a', address: '127.0.0.1' });
  expect(outcome.private === true).toBe(sent === 'private');
});

it('leaves the header to the app under sharedCache and in a proxy', async () => {
  const publish = (res) => res.setHeader(NAME, 'public').end();
  const shared = await behind(publish, { sharedCache: true });
  expect([await cacheControl(login(shared)), await cacheControl(send(shared))]).toEqual([
    'public',
    'no-store',
  ]);
  const proxy = await behind(publish, { proxy: true });
  const headers = { 'proxy-authorization': sign((await send(proxy)).challenge) };
  expect(await cacheControl(send(proxy, { headers }))).toBe('public');
});

it.each(['Node', 'fetch'])('lets no cache store a refusal of a %s request', async (view) => {
  const app = await site({ require: { users: ['kim'] } }, view);
  const replies = [await app.send(), await app.send({ authorization: 'Digest ,=' }), await app.login()];
  expect(replies.map(({ status, headers }) => `${status} ${headers['cache-control']}`)).toEqual(
    [401, 400, 403].map((status) => `${status} no-store`),
  );
});

it("says no-store in a Response made from the app's own refusal", () => {
  const response = toResponse({ ok: false, status: 403, reason: 'forbidden', message: 'No.', headers: {} });
  expect(response.headers.get(NAME)).toBe('no-store');
});
