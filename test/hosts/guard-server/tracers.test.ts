// Whatever wraps emit(), no listener runs before the verdict. test/interop/observed.test.ts has OpenTelemetry itself.
import { EventEmitter } from 'node:events';
import http from 'node:http';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { guardServer, memoryStore } from '../../../src/index.js';
import { login, send } from '../../helpers/client.js';
import { listen, makeAuth } from '../../helpers/site.js';

const plain = EventEmitter.prototype.emit;
const TRACERS = {
  'calls the original': (server, args) => plain.apply(server, args),
  'calls it later': (server, args) => setImmediate(() => plain.apply(server, args)),
  'calls the listeners itself': (server, [event, ...args]) =>
    server.rawListeners(event).forEach((listener) => listener(...args)),
  "uses the server's methods": (server, args) => server.address().port && plain.apply(server, args),
};

/** Gives the statuses of the requests that it has seen. */
function trace(target, behaviour = TRACERS['calls the original']) {
  const spans = [];
  target.emit = function (...args) {
    if (args[0] !== 'request') return plain.apply(this, args);
    args[2].on('finish', () => spans.push(args[2].statusCode));
    return behaviour(this, args);
  };
  onTestFinished(() => delete target.emit);
  return spans;
}

async function expectSpans(server, ran, spans, expected) {
  const port = await listen(server);
  const headers = { expect: '100-continue' };
  expect((await send(port, { method: 'PUT', headers })).status).toBe(401);
  expect(ran).not.toHaveBeenCalled();
  expect((await login(port, { method: 'PUT', headers, body: 'a' })).status).toBe(200);
  expect(ran).toHaveBeenCalledOnce();
  await expect.poll(() => spans).toEqual(expected);
}
const handler = () => vi.fn((req, res) => req.resume().on('end', () => res.end()));

describe.each(Object.entries(TRACERS))('a tracer that %s', (_, behaviour) => {
  it.each([
    ['before', 1],
    ['after', 1],
    ['before', 2],
    ['after', 2],
  ])('and starts %s %d guards sees each request once', async (when, guards) => {
    const [ran, store] = [handler(), memoryStore()];
    const server = http.createServer(ran);
    let spans = when === 'before' && trace(http.Server.prototype, behaviour);
    for (let i = 0; i < guards; i++) guardServer(server, makeAuth({ store }));
    spans ||= trace(http.Server.prototype, behaviour);
    await expectSpans(server, ran, spans, [401, 401, 200]);
  });
});

it.each([
  ['before', [200]],
  ['after', [401, 401, 200]],
])('shows a wrapper on the server itself, added %s the guard, %j', async (when, expected) => {
  const ran = handler();
  const server = http.createServer(ran);
  if (when === 'after') guardServer(server, makeAuth());
  const emit = server.emit.bind(server);
  const spans = trace(server, (_, args) => emit(...args));
  if (when === 'before') guardServer(server, makeAuth());
  await expectSpans(server, ran, spans, expected);
});

it('keeps a subclass that serves requests from its emit() behind the guard', async () => {
  class Own extends http.Server {}
  const ran = handler();
  const spans = trace(Own.prototype, (_, [, req, res]) => ran(req, res));
  await expectSpans(guardServer(new Own(), makeAuth()), ran, spans, [200]);
});

it('makes a request pass both of two guards, the later one first', async () => {
  const [store, order] = [memoryStore(), []];
  const server = http.createServer((req, res) => res.end());
  for (const name of ['kim', 'mara']) {
    const require = ({ username }) => (order.push(name), username !== name);
    guardServer(server, makeAuth({ store, provider: () => ({ password: 'secret' }), require }));
  }
  const port = await listen(server);
  const statuses = [];
  for (const username of ['ann', 'kim', 'mara']) statuses.push((await login(port, { username })).status);
  expect([statuses, order]).toEqual([
    [200, 403, 403],
    ['mara', 'kim', 'mara', 'kim', 'mara'],
  ]);
});
