import { once } from 'node:events';
import http from 'node:http';
import { connect } from 'node:net';
import { expect, it, onTestFinished, vi } from 'vitest';
import { sign } from '../../helpers/client.js';
import { expectPassed, expectRefused, listen, makeAuth, site } from '../../helpers/site.js';

const UPLOAD = Buffer.alloc(20 * 1024 * 1024);

it.each([
  ['keep-alive', {}],
  ['close', {}],
  ['close', { respond: (refusal, req, res) => res.end('no') }],
])(
  'gives a readable 401 to a client that first sends all of 20 MB, with Connection: %s',
  async (connection, options) => {
    const auth = makeAuth(options);
    const next = vi.fn();
    const port = await listen((req, res) => auth(req, res, next));
    const socket = connect({ host: '127.0.0.1', port, allowHalfOpen: true }).pause();
    onTestFinished(() => socket.destroy());
    socket.write(
      `POST / HTTP/1.1\r\nHost: a\r\nConnection: ${connection}\r\nContent-Length: ${UPLOAD.length}\r\n\r\n`,
    );
    await new Promise((resolve, reject) =>
      socket.on('error', reject).write(UPLOAD, (error) => (error ? reject(error) : resolve())),
    );
    expect(String((await once(socket.resume(), 'data'))[0])).toMatch(/^HTTP\/1.1 401/);
    expect(next).not.toHaveBeenCalled();
  },
);

it('keeps a connection usable after a 413', async () => {
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  const app = await site({ qop: 'auth-int' });
  const challenge = await app.challenge();
  const authorization = sign(challenge, { method: 'POST' });
  expectRefused(
    await app.send({ agent, authorization, method: 'POST', body: [UPLOAD] }),
    413,
    'body-too-large',
  );
  expectPassed(await app.send({ agent, authorization, method: 'POST' }));
});

it('refuses in plain text that repeats nothing from the client', async () => {
  const response = await (await site()).login({ uri: '/<script>', username: '<script>' });
  expectRefused(response, 400, 'uri-mismatch');
  expect(response.headers['content-type']).toBe('text/plain; charset=utf-8');
  expect(response.text).not.toContain('script');
});

it('sends a realm and a message that are not ASCII as UTF-8', async () => {
  const onFailure = (refusal) => (refusal.message = 'Désolé');
  const { challenge, text } = await (await site({ realm: '관리자', onFailure })).send();
  expect([Buffer.from(challenge, 'latin1').toString(), text]).toEqual([
    expect.stringContaining('"관리자"'),
    'Désolé\n',
  ]);
});
