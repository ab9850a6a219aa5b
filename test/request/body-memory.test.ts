import { once } from 'node:events';
import http from 'node:http';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { login, send, sign } from '../helpers/client.js';
import { expectPassed, expectRefused, listen, makeAuth, session } from '../helpers/site.js';

const post = (length) => ({ method: 'POST', body: 'x'.repeat(length) });

/** An instance with room for 1,000 bytes, and an upload that holds 600 of them. */
async function crowded(options?) {
  const { app, challenge } = await session({
    qop: 'auth-int',
    bodyLimit: 1000,
    bodyMemory: 1000,
    onFailure: undefined,
    ...options,
  });
  const authorization = (changes?) =>
    sign(challenge, { ...post(600), username: 'kim', password: 'hunter2', ...changes });
  async function hold(changes?) {
    const headers = { authorization: authorization(changes), 'x-record': '0' };
    const upload = http.request({ host: '127.0.0.1', port: app.port, method: 'POST', headers, agent: false });
    onTestFinished(() => upload.destroy());
    upload.on('error', () => {}).write(post(600).body);
    await vi.waitFor(async () => expect((await app.login(post(401))).status).toBe(503));
    return upload;
  }
  return { app, hold };
}

it('answers 503 to a body that would pass bodyMemory, with or without a length', async () => {
  const refusals = [];
  const { app, hold } = await crowded({ onFailure: (refusal) => refusals.push(refusal) });
  await hold();
  for (const body of [post(401).body, [post(401).body]]) {
    const response = await app.login({ method: 'POST', body });
    expectRefused({ ...response, refusal: refusals.at(-1) }, 503, 'body-too-large');
    expect(response.headers['retry-after']).toBe('1');
  }
  expectPassed(await app.login(post(400)));
  expect((await app.login(post(1001))).status).toBe(413);
});

describe('the room comes back', () => {
  const failForKim = (fail) => ({
    provider: ({ username }) => (username === 'kim' ? fail() : { password: 'secret' }),
  });

  it.each([
    ['after a success', {}, {}, (upload) => upload.end(), 200],
    ['after a refusal', {}, { password: 'wrong' }, (upload) => upload.end(), 401],
    ['after a body that grew too large', {}, {}, (upload) => upload.write(post(401).body), 413],
    [
      'after an error',
      failForKim(() => Promise.reject(new Error('down'))),
      {},
      (upload) => upload.end(),
      500,
    ],
    ['after a dropped connection', {}, {}, (upload) => upload.destroy()],
    [
      'when the connection drops while a provider hangs',
      failForKim(() => new Promise(() => {})),
      {},
      (upload) => upload.end(() => setTimeout(() => upload.destroy(), 50)),
    ],
  ])('%s, and only once', async (_, options, changes, finish, status) => {
    const { app, hold } = await crowded(options);
    const upload = await hold(changes);
    finish(upload);
    if (status) expect((await once(upload, 'response'))[0].statusCode).toBe(status);
    await vi.waitFor(async () => expectPassed(await app.login(post(1000))));
    await hold();
  });
});

it('has room for 64 bodies by default', async () => {
  let asked = 0;
  const provider = () => (asked++, new Promise(() => {}));
  const { app, challenge } = await session({ qop: 'auth-int', bodyLimit: 10, provider });
  const request = { ...post(10), authorization: sign(challenge, post(10)) };
  for (let i = 0; i < 64; i++) app.send(request).catch(() => {});
  await vi.waitFor(() => expect(asked).toBe(64), 10_000);
  expectRefused(await app.send(request), 503, 'body-too-large');
});

it('keeps no refused body on a connection that stays open, under verify() too', async () => {
  const auth = makeAuth({ qop: 'auth-int' });
  let received;
  const port = await listen(async (req, res) =>
    res.writeHead(401, (await auth.verify((received = req))).headers).end(),
  );
  const agent = new http.Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  const { authorization } = await login(port, { ...post(500_000), password: 'wrong' });
  await send(port, { ...post(500_000), authorization, agent });
  await vi.waitFor(() => expect([received.readableLength, received.socket.destroyed]).toEqual([0, false]));
});
