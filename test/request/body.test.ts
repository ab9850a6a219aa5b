import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import express5 from 'express';
import express4 from 'express4';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { hash, login, send, sign } from '../helpers/client.js';
import { expectPassed, expectRefused, listen, makeAuth, site } from '../helpers/site.js';

const post = (body, type = 'application/octet-stream') => ({
  method: 'POST',
  body,
  headers: { 'content-type': type },
});
const pause = (req, res, next) => setTimeout(next, 20);

/** Starts a signed, chunked upload and leaves it open. */
async function startUpload(port) {
  const authorization = sign((await send(port)).challenge, { method: 'POST', body: 'part' });
  const req = http.request({
    host: '127.0.0.1',
    port,
    method: 'POST',
    headers: { authorization },
    agent: false,
  });
  onTestFinished(() => req.destroy());
  req.on('error', () => {}).write('part');
  return req;
}

describe.each([
  ['Express 5', express5],
  ['Express 4', express4],
])('auth-int in %s', (_, express) => {
  const readers = {
    'express.raw()': [
      express.raw({ limit: '2mb' }),
      (req, res) => res.end(hash('MD5', req.body.length ? req.body : '')),
    ],
    'data events': (req, res) => {
      const chunks = [];
      req
        .on('data', (chunk) => chunks.push(chunk))
        .on('end', () => res.end(hash('MD5', Buffer.concat(chunks))));
    },
    'an async iterator': async (req, res) => res.end(hash('MD5', Buffer.concat(await req.toArray()))),
  };
  const bodies = [
    '',
    [''],
    'small',
    randomBytes(1024 * 1024),
    [randomBytes(70_000), 'é', randomBytes(200_000)],
  ];

  it.each(Object.keys(readers))(
    'leaves any body whole for %s, with or without pauses around it',
    async (name) => {
      const auth = makeAuth({ qop: 'auth-int' });
      for (const layers of [[auth], [pause, auth], [auth, pause]]) {
        const port = await listen(express().use(layers, readers[name]));
        for (const body of bodies) {
          const whole = Buffer.concat([body].flat().map((chunk) => Buffer.from(chunk)));
          expect((await login(port, post(body))).text).toBe(hash('MD5', whole));
        }
      }
    },
  );

  it('leaves the body for express.json()', async () => {
    const app = express().use(makeAuth({ qop: 'auth-int' }), express.json(), (req, res) =>
      res.json(req.body),
    );
    expect((await login(await listen(app), post(['{"a":', ' "é"}'], 'application/json'))).text).toBe(
      '{"a":"é"}',
    );
  });

  it.each([
    ['a parser', express.json()],
    ['a listener', (req, res, next) => (req.on('data', () => {}), next())],
  ])('says to mount us first when %s has taken the body', async (_, taker) => {
    const handler = vi.fn();
    const port = await listen(express().use(taker, makeAuth({ qop: 'auth-int' }), handler));
    const authorization = sign((await send(port)).challenge, { method: 'POST', body: '' });
    const { status, text } = await send(port, { ...post('{"a":1}', 'application/json'), authorization });
    expect([status, text]).toEqual([500, expect.stringContaining('Mount digestAuth() first')]);
    expect(handler).not.toHaveBeenCalled();
  });
});

it('refuses a changed body', async () => {
  const app = await site({ qop: ['auth', 'auth-int'] });
  const authorization = sign(await app.challenge(), { qop: 'auth-int', method: 'POST', body: 'pay 1' });
  expectRefused(await app.send({ ...post('pay 9'), authorization }), 401, 'wrong-password');
  expectPassed(await app.send({ ...post('pay 1'), authorization }));
});

it('limits the body under auth-int alone', async () => {
  const app = await site({ qop: ['auth', 'auth-int'], bodyLimit: '1K' });
  for (const frame of [(text) => text, (text) => [text]]) {
    expectPassed(await app.login({ ...post(frame('x'.repeat(1024))), qop: 'auth-int' }));
    expectRefused(
      await app.login({ ...post(frame('x'.repeat(1025))), qop: 'auth-int' }),
      413,
      'body-too-large',
    );
    expectPassed(await app.login({ ...post(frame('x'.repeat(1025))), qop: 'auth' }));
  }
});

it('answers 413 while the upload is still open', async () => {
  const auth = makeAuth({ qop: 'auth-int', bodyLimit: 3 });
  const next = vi.fn();
  const upload = await startUpload(await listen((req, res) => auth(req, res, next)));
  expect((await once(upload, 'response'))[0].statusCode).toBe(413);
  expect(next).not.toHaveBeenCalled();
});

it.each([0, 100])(
  'ends an aborted upload in one error and leaves no listener, when called after %i ms',
  async (delay) => {
    const auth = makeAuth({ qop: 'auth-int' });
    const next = vi.fn();
    let received;
    const port = await listen((req, res) => setTimeout(auth, delay, (received = req), res, next));
    const upload = await startUpload(port);
    await vi.waitFor(() => expect(received.method).toBe('POST'), { interval: 5 });
    await sleep(10);
    upload.destroy();
    await vi.waitFor(() => expect(next.mock.calls).toEqual([[expect.objectContaining({ status: 400 })]]));
    expect(['readable', 'close', 'error'].map((event) => received.listenerCount(event))).toEqual([0, 0, 0]);
  },
);
