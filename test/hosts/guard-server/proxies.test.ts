// trustProxy. test/interop/production.test.ts has it behind real nginx.
import http from 'node:http';
import https from 'node:https';
import express from 'express';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { expect, it, vi } from 'vitest';
import { guardServer } from '../../../src/index.js';
import { basic, login, send } from '../../helpers/client.js';
import { listen, makeAuth, warnings } from '../../helpers/site.js';
import { openSocket, rawClient } from '../../helpers/sockets.js';
import { certificate } from '../../helpers/tls.js';

const trustProxy = ['127.0.0.1', '10.0.0.0/8'];
const serve = (options, own, server = http.createServer((req, res) => res.end())) =>
  listen(guardServer(server, makeAuth(options), own));
const from = (address, more?) => ({ headers: { 'x-forwarded-for': address, ...more } });
const limiter = () => new RateLimiterMemory({ points: 1, duration: 60 });

it.each([
  ['192.0.2.1', '192.0.2.1'],
  ['192.0.2.1, 192.0.2.2', '192.0.2.2'],
  [['192.0.2.1', '192.0.2.2,10.0.0.1'], '192.0.2.2'],
  ['junk, 192.0.2.1, 10.0.0.1:80, ::ffff:10.0.0.2', '192.0.2.1'],
  ['10.0.0.1, 10.0.0.2', '10.0.0.1'],
  ['192.0.2.1:4711', '192.0.2.1'],
  ['[2001:db8::1]:4711', '2001:db8::1'],
  ['192.0.2.1, unknown', undefined],
  ['192.0.2.1, , 10.0.0.1', undefined],
  ['192.0.2.1,', undefined],
  ['', undefined],
  [[], undefined],
])('takes %j for the client %s', async (header, ip) => {
  const onFailure = vi.fn((refusal, req) => req.ip);
  const allowFrom = ['127.0.0.1', '10.0.0.1', '192.0.2.0/24', '2001:db8::1'];
  const { status } = await send(await serve({ allowFrom, onFailure }, { trustProxy }), from(header));
  expect([status, onFailure.mock.results[0].value]).toEqual([ip ? 401 : 403, ip]);
});

it.each([
  ['loopback', '127.8.0.1, ::1', '10.0.0.1'],
  ['loopback, linklocal', '169.254.1.1, fe80::1', '192.168.0.1'],
  [['127.0.0.1', 'uniquelocal'], '10.1.1.1, 172.31.0.1, 192.168.1.1, fd00::1', '172.32.0.1'],
])("takes %j as Express's trust proxy does", async (names, proxies, client) => {
  const request = from(`192.0.2.1, ${client}, ${proxies}`);
  const app = express()
    .set('trust proxy', names)
    .use((req, res) => res.end(req.ip));
  expect((await send(await listen(app), request)).text).toBe(client);
  const port = await serve({ allowFrom: client, satisfy: 'any' }, { trustProxy: names });
  expect((await send(port, request)).status).toBe(200);
});

it('believes nobody but the proxy, and does not warn of the others', async () => {
  const said = warnings();
  const options = { allowFrom: '192.0.2.1', satisfy: 'any', basic: true };
  const request = from('192.0.2.1', { 'x-forwarded-proto': 'https' });
  expect((await send(await serve(options, { trustProxy }), request)).status).toBe(200);
  expect(await send(await serve(options, { trustProxy: '10.0.0.1' }), request)).toMatchObject({
    status: 401,
    challenges: [expect.stringMatching(/^Digest/)],
  });
  expect((await send(await serve({ allowFrom: '127.0.0.1' }, { trustProxy: '10.0.0.1' }))).status).toBe(401);
  expect(said).toEqual([]);
});

it("has no address if Node may have dropped the proxy's own line", async () => {
  const port = await serve({ allowFrom: '192.0.2.1', satisfy: 'any' }, { trustProxy });
  const lines = ['Host: a', 'Connection: close', 'X-Forwarded-For: 192.0.2.1', ...Array(1100).fill('a: b')];
  const text = `GET / HTTP/1.1\r\n${lines.join('\r\n')}\r\nX-Forwarded-For: 203.0.113.1\r\n\r\n`;
  expect(await rawClient(port, text).closed).toMatch(/^HTTP\/1.1 4(01|31)/);
});

it.each([
  ['https', 200],
  ['WSS', 200],
  ['http', 401],
  ['https, http', 200],
  [['https', 'http'], 200],
  ['http, https', 401],
  ['httpsx', 401],
  [[], 401],
])('with X-Forwarded-Proto %j, answers Basic with %d', async (proto, status) => {
  const port = await serve({ basic: true }, { trustProxy });
  const request = {
    ...from('192.0.2.1', { 'x-forwarded-proto': proto }),
    authorization: basic('mara:secret'),
  };
  expect((await send(port, request)).status).toBe(status);
});

it("goes by the socket's TLS only if the peer is no proxy", async () => {
  const tls = certificate();
  for (const [proxy, offered] of [
    ['10.0.0.1', true],
    ['127.0.0.1', false],
  ]) {
    const skip = vi.fn((req) => req.secure && 'yes');
    const server = https.createServer(tls).on('upgrade', () => {});
    const port = await serve({ basic: true, skip }, { trustProxy: proxy }, server);
    const { challenge } = await openSocket(port, { ca: tls.cert });
    expect([challenge.includes('Basic'), skip.mock.results[0].value]).toEqual([offered, offered && 'yes']);
  }
});

it('throttles each client by itself', async () => {
  const port = await serve({ throttle: { limiter: limiter() } }, { trustProxy });
  await login(port, { ...from('192.0.2.1'), password: 'wrong' });
  expect((await login(port, from('192.0.2.9, 192.0.2.1'))).status).toBe(429);
  expect((await login(port, from('192.0.2.2'))).status).toBe(200);
});

it("leaves req.ip to the app's own setting", async () => {
  const app = express().use((req, res) => res.json([req.ip, req.secure]));
  const port = await serve({}, { trustProxy }, http.createServer(app));
  expect((await login(port, from('192.0.2.1', { 'x-forwarded-proto': 'https' }))).text).toBe(
    '["127.0.0.1",false]',
  );
});

it.each([
  [{ allowFrom: '127.0.0.0/8', satisfy: 'any' }, {}, 1],
  [{ locations: { '/a': { require: 'anyone', allowFrom: '10.0.0.1' } } }, {}, 1],
  [{ locations: { '/a': { require: 'valid-user', basic: true } } }, {}, 1],
  [{ throttle: { limiter: limiter() } }, {}, 1],
  [{ basic: true }, {}, 1],
  [{}, {}, 0],
  [{ basic: () => true, throttle: { limiter: limiter(), key: () => '' } }, {}, 0],
  [{ allowFrom: '10.0.0.1' }, { trustProxy }, 0],
  [{ allowFrom: '10.0.0.1' }, { address: () => undefined }, 0],
])('warns of a proxy that nobody has named: %#', async (options, own, count) => {
  const said = warnings();
  const port = await serve(options, own);
  await send(port);
  expect(said).toEqual([]);
  for (let i = 0; i < 2; i++) await send(port, from('192.0.2.1'));
  expect(said).toEqual(Array(count).fill(expect.stringContaining('trustProxy')));
});

it.each([
  ...[true, 1, 'localhost', 'constructor', '10.1', [], null].map((value) => [
    { trustProxy: value },
    /guardServer: trustProxy must/,
  ]),
  [{ trustProxy, address: () => '' }, /trustProxy cannot stand beside address/],
])('does not start with %o', (own, message) => {
  expect(() => guardServer(http.createServer(), makeAuth(), own)).toThrow(message);
});
