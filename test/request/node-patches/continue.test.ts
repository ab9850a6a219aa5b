import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { PassThrough } from 'node:stream';
import express from 'express';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { deferContinue, guardServer } from '../../../src/index.js';
import { sign } from '../../helpers/client.js';
import { listen, makeAuth, warnings } from '../../helpers/site.js';
import { certificate } from '../../helpers/tls.js';

const BODY = 'the upload';

/** Sends the body only after a 100. Gives every status in order, and the answer's text. */
async function upload(request, read) {
  const statuses = [];
  request.on('error', () => {}).on('continue', () => statuses.push(100) === 1 && request.end(BODY));
  const { status, headers, stream } = read((await once(request, 'response'))[0]);
  let text = '';
  await once(
    stream.on('data', (chunk) => (text += chunk)),
    'end',
  );
  request.destroy();
  return { statuses: [...statuses, status], text, challenge: headers['www-authenticate'] };
}

function http1(module, options) {
  return (headers) => {
    const request = module.request({
      ...options,
      host: '127.0.0.1',
      method: 'PUT',
      agent: false,
      headers: { expect: '100-continue', ...headers },
    });
    return upload(request, (res) => ({ status: res.statusCode, headers: res.headers, stream: res }));
  };
}

const PROTOCOLS = {
  HTTP: async (handler, prepare) => http1(http, { port: await listen(prepare(http.createServer(handler))) }),
  async HTTPS(handler, prepare) {
    const tls = certificate();
    return http1(https, { port: await listen(prepare(https.createServer(tls, handler))), ca: tls.cert });
  },
  async 'HTTP/2'(handler, prepare) {
    const client = http2.connect(`http://127.0.0.1:${await listen(prepare(http2.createServer(handler)))}`);
    onTestFinished(() => client.destroy());
    return (more) => {
      const stream = client.request({ ':method': 'PUT', expect: '100-continue', ...more });
      return upload(stream, (headers) => ({ status: headers[':status'], headers, stream }));
    };
  },
};

const READERS = {
  'data events': (req, res) => req.on('data', (chunk) => res.write(chunk)).on('end', () => res.end()),
  'an async iterator': async (req, res) => res.end(Buffer.concat(await req.toArray())),
  'readable events': (req, res) => req.once('readable', () => res.end(req.read())),
  'a pipe, and then the status': (req, res) => (req.pipe(new PassThrough()).pipe(res), res.writeHead(200)),
  'a late reader': (req, res) => setTimeout(() => req.pipe(res), 30),
  'its own writeContinue()': (req, res) => (res.writeContinue(), req.pipe(res)),
};

describe.each(Object.keys(PROTOCOLS))('over %s', (protocol) => {
  const serve = (handler, prepare = deferContinue) => PROTOCOLS[protocol](handler, prepare);
  const guard = (auth, handler) => (req, res) => auth(req, res, () => handler(req, res));

  it.for(Object.keys(READERS))('sends one 100 on an open route for %s', async (name) => {
    expect(await (await serve(READERS[name]))()).toMatchObject({ statuses: [100, 200], text: BODY });
  });

  it.for(['auth', 'auth-int'])('refuses before the upload under %s, and then takes it', async (qop) => {
    const seen = warnings();
    const put = await serve(guard(makeAuth({ qop }), READERS['data events']));
    const { statuses, challenge } = await put();
    expect(statuses).toEqual([401]);
    const answer = (password) =>
      put({ authorization: sign(challenge, { method: 'PUT', body: BODY, password }) });
    expect((await answer('wrong')).statuses).toEqual(qop === 'auth' ? [401] : [100, 401]);
    expect(await answer('secret')).toMatchObject({ statuses: [100, 200], text: BODY });
    expect(seen).toEqual([]);
  });

  it.for(['auth', 'auth-int'])('does the same in guardServer() under %s', async (qop) => {
    const put = await serve(READERS['data events'], (server) => guardServer(server, makeAuth({ qop })));
    const { statuses, challenge } = await put();
    expect(statuses).toEqual([401]);
    const authorization = sign(challenge, { method: 'PUT', body: BODY });
    expect(await put({ authorization })).toMatchObject({ statuses: [100, 200], text: BODY });
  });

  it('sends no 100 after a final status', async () => {
    const put = await serve((req, res) => (res.writeHead(202), req.resume(), res.end('done')));
    expect(await put()).toMatchObject({ statuses: [202], text: 'done' });
  });

  it('warns once without it, and names it', async () => {
    const seen = warnings();
    const put = await serve(guard(makeAuth(), vi.fn()), (server) => server);
    for (let i = 0; i < 2; i++) expect((await put()).statuses).toEqual([100, 401]);
    expect(seen).toEqual([expect.stringContaining('deferContinue(server)')]);
  });
});

it.each([
  ['deferContinue', deferContinue],
  ['guardServer', (server) => guardServer(server, makeAuth({ only: '/private' }))],
])('under %s, sends no 100 on an HTTP/2 stream that was reset before the app read it', async (_, prepare) => {
  const server = prepare(http2.createServer(() => {}));
  const client = http2.connect(`http://127.0.0.1:${await listen(server)}`);
  onTestFinished(() => client.destroy());
  const stream = client.request({ ':method': 'PUT', expect: '100-continue' });
  const [req] = await once(server, 'request');
  stream.destroy();
  await once(req, 'close');
  expect(req.stream.sentInfoHeaders).toBeUndefined();
});

it('serves a request once when it is called twice, or beside a listener of the app', async () => {
  const handler = vi.fn(READERS['data events']);
  const twice = (server) => deferContinue(deferContinue(server));
  const beside = (server) => deferContinue(server.on('checkContinue', handler));
  for (const prepare of [twice, beside]) {
    expect(await (await PROTOCOLS.HTTP(handler, prepare))()).toMatchObject({
      statuses: [100, 200],
      text: BODY,
    });
  }
  expect(handler).toHaveBeenCalledTimes(2);
});

it("works with Express's body parsers, and says that an app is no server", async () => {
  const app = express().use(express.text({ type: () => true }), (req, res) => res.send(req.body));
  expect((await (await PROTOCOLS.HTTP(app, deferContinue))()).text).toBe(BODY);
  expect(() => deferContinue(app)).toThrow(/app\.listen\(\) returns/);
});
