// verify() for protocols that are not HTTP: plain requests, rtsp: URLs and a body that has been read.
import express from 'express';
import { describe, expect, it, vi } from 'vitest';
import { login, send, sign } from '../helpers/client.js';
import { listen, makeAuth } from '../helpers/site.js';

const KINDS = {
  'a plain object': (method, url, headers) => ({ method, url, headers }),
  'a fetch Request': (method, url, headers) => new Request(url, { method, headers }),
};

/** Answers the challenge if there is one, and gives the last outcome. */
async function attempt(auth, make, method, url, { facts, ...changes } = {}) {
  const first = await auth.verify(make(method, url, {}), facts);
  if (first.status !== 401) return first;
  const Authorization = sign(first.headers['WWW-Authenticate'], { method, uri: url, ...changes });
  return auth.verify(make(method, url, { Authorization }), facts);
}
const verdict = ({ user, reason }) => user?.username ?? reason ?? 'open';

describe.each(Object.entries(KINDS))('%s', (_, make) => {
  it.each([
    ['rtsp://cam.test/live?a=1', 'rtsp://cam.test/live?a=1', 'mara'],
    ['rtsp://cam.test/live', 'rtsp://cam.test:554/live', 'mara'],
    ['rtsp://cam.test:554/live', 'rtsp://CAM.test/live', 'mara'],
    ['rtsps://cam.test:322/live', 'rtsps://cam.test/live', 'mara'],
    ['rtsp://cam.test:8554/live', 'rtsp://cam.test:8554/live', 'mara'],
    ['rtsp://[::1]/live', 'rtsp://[::1]:554/live', 'mara'],
    ['rtsp://cam.test', 'rtsp://cam.test', 'mara'],
    ['rtsp://cam.test/live', '/live', 'mara'],
    ['rtsp://cam.test/live', 'rtsp://cam.test/other', 'uri-mismatch'],
    ['rtsp://cam.test/live', 'rtsp://other.test/live', 'uri-mismatch'],
    ['rtsp://cam.test/live', 'rtsp://cam.test:8554/live', 'uri-mismatch'],
    ['rtsp://cam.test/live/track0', 'rtsp://cam.test/live/', 'uri-mismatch'],
  ])('for %s, signed as %s, gives %s', async (url, uri, expected) => {
    expect(verdict(await attempt(makeAuth(), make, 'DESCRIBE', url, { uri }))).toBe(expected);
  });

  it('is judged by the path of its rtsp: URL', async () => {
    const readMethods = ['DESCRIBE', 'PLAY'];
    const auth = makeAuth({
      locations: {
        '/lobby': { read: 'anyone', readMethods },
        '/vault': { read: { users: ['kim'] }, readMethods },
      },
    });
    for (const [method, path, expected] of [
      ['DESCRIBE', '/lobby', 'open'],
      ['PLAY', ':554/lobby/track0', 'open'],
      ['RECORD', '/lobby', 'forbidden'],
      ['DESCRIBE', '/yard', 'mara'],
      ['DESCRIBE', '/vault', 'forbidden'],
      ['DESCRIBE', '/%76ault', 'forbidden'],
      ['DESCRIBE', '/lobby/../vault', 'forbidden'],
    ])
      expect(verdict(await attempt(auth, make, method, `rtsp://cam.test${path}`)), path).toBe(expected);
  });

  it.each([
    ['text', 'zoë', 'zoë'],
    ['a Buffer', Buffer.from([0xff, 0]), Buffer.from([0xff, 0])],
    ['an ArrayBuffer', new Uint8Array([1, 2]).buffer, Buffer.from([1, 2])],
    ['nothing', '', ''],
  ])('has auth-int hash a body of %s', async (_, body, signed) => {
    const auth = makeAuth({ qop: 'auth-int' });
    const post = (changes) =>
      attempt(auth, make, 'POST', 'http://acs.test/cwmp', { facts: { body }, ...changes });
    expect(verdict(await post({ body: signed }))).toBe('mara');
    expect(verdict(await post({ body: 'another' }))).toBe('wrong-password');
  });

  it('holds that body to bodyLimit, in bytes', async () => {
    const auth = makeAuth({ qop: 'auth-int', bodyLimit: 4 });
    const post = (body) => attempt(auth, make, 'POST', 'http://acs.test/', { facts: { body }, body });
    expect([verdict(await post('éé')), verdict(await post('ééa'))]).toEqual(['mara', 'body-too-large']);
  });
});

it('hands callbacks the same plain object, whose header names may have any case', async () => {
  const onSuccess = vi.fn();
  const auth = makeAuth({ onSuccess });
  const { headers } = await auth.verify({ method: 'OPTIONS', url: '*', headers: {} });
  const AUTHORIZATION = sign(headers['WWW-Authenticate'], { method: 'OPTIONS', uri: '*' });
  const request = { method: 'OPTIONS', url: '*', headers: { CSeq: 2, AUTHORIZATION } };
  expect((await auth.verify(request)).ok).toBe(true);
  expect(onSuccess.mock.calls[0][1]).toBe(request);
});

it('refuses a plain object with two Authorization headers', async () => {
  const auth = makeAuth();
  const ask = (headers) => auth.verify({ method: 'GET', url: '/', headers });
  const authorization = sign((await ask({})).headers['WWW-Authenticate']);
  expect(verdict(await ask({ authorization, Authorization: authorization }))).toBe('malformed');
});

it('names the remedy for a body that was parsed, or that a plain object lacks', async () => {
  const auth = makeAuth({ qop: 'auth-int' });
  const post = (facts) => attempt(auth, KINDS['a plain object'], 'POST', '/', { facts });
  await expect(post({ body: { parsed: true } })).rejects.toThrow(
    /body must be text or bytes.*before it is parsed/,
  );
  await expect(post({})).rejects.toThrow(/body/);
});

it('takes the body of an Express request that a parser has read', async () => {
  const auth = makeAuth({ qop: 'auth-int' });
  const app = express().use(express.raw({ type: () => true }), async (req, res) => {
    const outcome = await auth.verify(req, { body: req.body });
    res
      .status(outcome.status ?? 200)
      .set(outcome.headers)
      .end();
  });
  expect((await login(await listen(app), { method: 'POST', body: '<a/>' })).status).toBe(200);
});

it('still distrusts an rtsp: target in a real HTTP request', async () => {
  const auth = makeAuth({ locations: { '/lobby': { read: 'anyone' } } });
  const asMiddleware = (req, res) => auth(req, res, () => res.end());
  const withVerify = async (req, res) => res.writeHead((await auth.verify(req)).status ?? 200).end();
  for (const host of [asMiddleware, withVerify]) {
    const port = await listen(host);
    const statusOf = async (path) => (await send(port, { path })).status;
    expect([await statusOf('/lobby'), await statusOf('rtsp://cam.test/lobby')]).toEqual([200, 401]);
  }
});
