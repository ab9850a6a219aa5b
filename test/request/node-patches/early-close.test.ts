import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';
import express from 'express';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { deferContinue } from '../../../src/index.js';
import { sign } from '../../helpers/client.js';
import { fakeRequest, listen, makeAuth } from '../../helpers/site.js';
import { certificate } from '../../helpers/tls.js';

const BODY = 'the upload';
/** Long enough for the client's close to reach the server. */
const pause = () => sleep(50);

const sized = (body, headers = '') =>
  `PUT / HTTP/1.1\r\nHost: x\r\n${headers}Content-Length: ${body.length}\r\n\r\n${body}`;
const chunked = (body) =>
  `PUT / HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n\r\n${body.length.toString(16)}\r\n${body}\r\n0\r\n\r\n`;

const secure = (create) => async () => {
  const { key, cert } = certificate();
  return [create({ key, cert, allowHTTP1: true }), (address) => tls.connect({ ...address, ca: cert })];
};
const SERVERS = {
  HTTP: () => [http.createServer(), net.connect],
  HTTPS: secure(https.createServer),
  'HTTP/1 on an HTTP/2 server': secure(http2.createSecureServer),
};

const READERS = {
  'an async iterator': text,
  async 'a pipeline into a slow file'(req) {
    let stored = '';
    const write = (chunk, _encoding, done) => pause().then(() => ((stored += chunk), done()));
    await pipeline(req, new Writable({ highWaterMark: 1, write }));
    return stored;
  },
  "Express's body parser": (req, res) =>
    new Promise((resolve) => express.text({ type: () => true })(req, res, () => resolve(req.body))),
};

describe.each(Object.keys(SERVERS))('a client that closes without waiting, over %s', (protocol) => {
  /** Sends the bytes and closes. Gives the requests that arrived, some time later and still unread. */
  async function leave(bytes, { count = 1, prepare = deferContinue } = {}) {
    const [server, connect] = await SERVERS[protocol]();
    const arrived = [];
    server.on('request', (req, res) => arrived.push({ req, res, closed: once(res, 'close') }));
    const socket = connect({ host: '127.0.0.1', port: await listen(prepare(server)) });
    onTestFinished(() => socket.destroy());
    socket.resume().end(bytes);
    while (arrived.length < count) await pause();
    await pause();
    return arrived;
  }

  it.for(Object.keys(READERS))('has its whole body read by %s, and is then let go', async (name) => {
    for (const frame of [sized, chunked]) {
      const [{ req, res, closed }] = await leave(frame(BODY));
      expect(await READERS[name](req, res)).toBe(BODY);
      await closed;
    }
  });

  it('loses it without deferContinue', async () => {
    const [{ req, closed }] = await leave(sized(BODY), { prepare: (server) => server });
    await closed;
    await expect(text(req)).rejects.toThrow('aborted');
  });

  it.for(['auth', 'auth-int'])('keeps it through a login under %s', async (qop) => {
    const auth = makeAuth({ qop });
    const challenge = (await auth.verify(fakeRequest())).headers['WWW-Authenticate'];
    const header = `Authorization: ${sign(String(challenge), { method: 'PUT', body: BODY })}\r\n`;
    const [{ req }] = await leave(sized(BODY, header));
    expect(await auth.verify(req)).toMatchObject({ ok: true });
    await pause();
    expect(await text(req)).toBe(BODY);
  });

  it("keeps it for the app's own checkContinue listener", async () => {
    const prepare = (server) => deferContinue(server.on('checkContinue', server.listeners('request')[0]));
    const [{ req }] = await leave(sized(BODY, 'Expect: 100-continue\r\n'), { prepare });
    expect(await text(req)).toBe(BODY);
  });

  it('keeps each of two pipelined bodies', async () => {
    const [first, second] = await leave(sized('one') + chunked('two'), { count: 2 });
    expect(await text(second.req)).toBe('two');
    await pause();
    expect(await text(first.req)).toBe('one');
  });

  it('is let go at once if half of the body is missing, or there is none', async () => {
    for (const bytes of [sized(BODY).slice(0, -5), sized(''), 'GET / HTTP/1.1\r\nHost: x\r\n\r\n']) {
      const [{ req, closed }] = await leave(bytes);
      await closed;
      await expect(text(req)).rejects.toThrow('aborted');
    }
  });

  it('is let go when the app answers and leaves the body half read', async () => {
    const [{ req, res }] = await leave(sized(BODY));
    const ended = once(req.socket, 'end');
    expect(String(req.read(3))).toBe('the');
    res.end();
    await ended;
  });

  it('is let go after a minute if the app neither reads nor answers', async () => {
    const prepare = (server) => (vi.useFakeTimers({ toFake: ['setTimeout'] }), deferContinue(server));
    onTestFinished(() => vi.useRealTimers());
    const [{ req, closed }] = await leave(sized(BODY), { prepare });
    while (vi.getTimerCount() === 0 && !req.destroyed) await pause();
    vi.advanceTimersByTime(59_999);
    await pause();
    expect(req.destroyed).toBe(false);
    vi.advanceTimersByTime(1);
    await closed;
    expect(req.destroyed).toBe(true);
  });
});
