import { once } from 'node:events';
import http from 'node:http';
import { Readable } from 'node:stream';
import { expect, onTestFinished, vi } from 'vitest';
import { digestAuth, memoryStore, staticUsers, toResponse } from '../../src/index.js';
import { login, send, sign } from './client.js';

export const SECRET = 'sixteen bytes or more';

/** Serves on loopback until the test ends. */
export async function listen(app) {
  const server = typeof app === 'function' ? http.createServer(app) : app;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.closeAllConnections?.();
    server.close();
  });
  return server.address().port;
}

export const makeAuth = (options) =>
  digestAuth({
    realm: 'staff',
    provider: staticUsers({ mara: 'secret', kim: 'hunter2' }),
    store: memoryStore(),
    ...options,
  });

/** The same instance behind a host that hands over a fetch Request. */
function throughFetch(auth) {
  return async (req, res, next) => {
    const { method, headers } = req;
    const body = method === 'GET' || method === 'HEAD' ? null : Readable.toWeb(req);
    const request = new Request(`http://${headers.host}${req.url}`, {
      method,
      headers,
      body,
      duplex: 'half',
    });
    const outcome = await auth
      .verify(request, { address: req.socket.remoteAddress })
      .catch((error) => void next(error));
    if (!outcome) return;
    if (outcome.ok) {
      req.digestAuth = outcome.user;
      res.setHeaders(new Headers(outcome.headers));
      return next();
    }
    const response = toResponse(outcome);
    res
      .writeHead(response.status, [...response.headers].flat())
      .end(Buffer.from(await response.arrayBuffer()));
  };
}

export const VIEWS = { Node: (auth) => auth, fetch: throughFetch };
export const headerOf = ({ headers }, name) =>
  headers instanceof Headers ? headers.get(name) : headers[name];

/**
 * A protected handler on plain node:http. Each response tells what happened behind it: `ran` (the handler),
 * `user`, `refusal` and `errors` (the arguments of next).
 */
export async function site(options = {}, view = 'Node') {
  const records = new Map();
  const recordOf = (req) => records.get(headerOf(req, 'x-record'));
  const auth = makeAuth({
    onFailure: (refusal, req) => (recordOf(req).refusal = refusal),
    ...options,
  });
  const port = await listen((req, res) =>
    VIEWS[view](auth)(req, res, (...args) => {
      if (args.length > 0) {
        recordOf(req).errors.push(args[0]);
        return res.writeHead(500).end();
      }
      Object.assign(recordOf(req), { ran: true, user: req.digestAuth });
      res.end('protected');
    }),
  );

  const recorded =
    (client) =>
    async (request = {}) => {
      const id = String(records.size);
      records.set(id, { ran: false, errors: [] });
      const response = await client(port, { ...request, headers: { ...request.headers, 'x-record': id } });
      return { ...response, ...records.get(id) };
    };
  const get = recorded(send);
  return {
    port,
    auth,
    send: get,
    login: recorded(login),
    challenge: async (request) => (await get(request)).challenge,
  };
}

export function expectPassed(response, username = 'mara') {
  expect(response).toMatchObject({ status: 200, ran: true, user: { username } });
}

export function expectRefused(response, status, reason) {
  expect(response).toMatchObject({ status, ran: false, errors: [], refusal: { status, reason } });
  if (status !== 401 && status !== 407) return expect(response.challenge).toBeUndefined();
  expect(response.challenge).toMatch(/^Digest /);
  expect(response.challenge.includes('stale')).toBe(reason === 'stale' || reason === 'replay');
}

export function expectError(response, message = '') {
  expect(response).toMatchObject({ status: 500, ran: false, errors: [expect.any(Error)] });
  expect(response.errors[0].message).toMatch(message);
}

/** Moves Date.now() until the test ends. */
export function shiftClock(ms) {
  const now = Date.now.getMockImplementation?.() ?? Date.now;
  vi.spyOn(Date, 'now').mockImplementation(() => now() + ms);
}

/** Makes the 2 s limit on stores pass in 50 ms. test/support/deadline.slow.test.ts waits for the real one. */
export function hurryDeadline() {
  const { setTimeout } = globalThis;
  vi.spyOn(globalThis, 'setTimeout').mockImplementation((run, ms, ...args) =>
    setTimeout(run, ms === 2000 ? 50 : ms, ...args),
  );
}

/** Collects the warnings of this test. */
export function warnings() {
  const messages = [];
  vi.spyOn(process, 'emitWarning').mockImplementation((message) => messages.push(message));
  return messages;
}

/** Enough of a request for verify(). */
export const fakeRequest = (authorization, more) => ({
  method: 'GET',
  url: '/',
  headers: { authorization },
  ...more,
});

/** A site, and a function that sends one more answer to its first challenge. */
export async function session(options?, view?) {
  const app = await site(options, view);
  const challenge = await app.challenge();
  return { app, challenge, answer: (changes) => app.send({ authorization: sign(challenge, changes) }) };
}
