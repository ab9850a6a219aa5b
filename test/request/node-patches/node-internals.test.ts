// What src/request/node-patches assumes of Node beyond its documented API. docs/contributing/architecture.md lists each of these.
import { EventEmitter, once } from 'node:events';
import http from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, it, onTestFinished, vi } from 'vitest';
import { listen } from '../../helpers/site.js';

const put = (headers = '', body = '') =>
  `PUT / HTTP/1.1\r\nHost: a\r\n${headers}Content-Length: 4\r\n\r\n${body}`;

async function receive(bytes, server = http.createServer(), event = 'request') {
  const client = connect(await listen(server), '127.0.0.1').resume();
  onTestFinished(() => client.destroy());
  client.write(bytes);
  const [req, res] = await once(server, event);
  return { client, req, res };
}

it('sets _readableState.ended when a body has arrived, before anything reads it', async () => {
  const { client, req } = await receive(put('', 'ab'));
  expect(req._readableState.ended).toBe(false);
  client.write('cd');
  await vi.waitFor(() => expect(req._readableState.ended).toBe(true));
  expect(await text(req)).toBe('abcd');
});

it.each([
  [true, 3],
  [false, 0],
])('with _consuming %s, holds %i bytes of a half-read body after the response', async (consuming, left) => {
  const { req, res } = await receive(put('', 'abcd'));
  await vi.waitFor(() => expect(req.complete).toBe(true));
  req.read(1);
  expect(req).toHaveProperty('_consuming');
  req._consuming = consuming;
  await once(res.end(), 'close');
  await new Promise(setImmediate);
  expect(req.readableLength).toBe(left);
});

it('takes readableDidRead from _readableState.dataEmitted', async () => {
  const { req } = await receive(put('', 'abcd'));
  await vi.waitFor(() => expect(req.complete).toBe(true));
  req.unshift(req.read());
  expect(req.readableDidRead).toBe(true);
  req._readableState.dataEmitted = false;
  expect(req.readableDidRead).toBe(false);
});

it.each(['write', 'end', 'flushHeaders'])(
  'calls the writeHead of the response itself from %s()',
  async (method) => {
    const { res } = await receive(put('', 'abcd'));
    const writeHead = vi.spyOn(res, 'writeHead');
    res[method]('a');
    expect(writeHead).toHaveBeenCalledExactlyOnceWith(200);
  },
);

it('sets _sent100 when 100 Continue goes out', async () => {
  const { res } = await receive(put('Expect: 100-continue\r\n'), http.createServer(), 'checkContinue');
  expect(res._sent100).toBe(false);
  res.writeContinue();
  expect(res._sent100).toBe(true);
});

it("hands a client's close to the socket as push(null)", async () => {
  const { client, req } = await receive(put('', 'abcd'));
  const push = vi.spyOn(req.socket, 'push');
  client.end();
  await vi.waitFor(() => expect(push).toHaveBeenCalledWith(null));
});

it('ends a connection without keep-alive through destroySoon()', async () => {
  const { req, res } = await receive(put('Connection: close\r\n'));
  const close = vi.spyOn(req.socket, 'destroySoon');
  await once(res.end(), 'close');
  expect(close).toHaveBeenCalledOnce();
});

it('finds listeners on the object that emit() is called on, and not on its prototype', () => {
  const [listener, guard] = [vi.fn(), vi.fn()];
  const server = http.createServer(listener);
  const standIn = Object.setPrototypeOf(new EventEmitter().on('request', guard), server);
  http.Server.prototype.emit.call(standIn, 'request');
  expect([listener.mock.calls.length, guard.mock.calls.length]).toEqual([0, 1]);
});

it.each([
  ['upgrade', true],
  ['request', false],
])('sets req.upgrade for the event %s to %s', async (event, expected) => {
  const bytes = put('Connection: Upgrade\r\nUpgrade: a\r\n', 'abcd');
  const { req } = await receive(bytes, http.createServer(), event);
  expect(req.upgrade).toBe(expected);
  req.socket.destroy();
});

it('keeps 999 headers, and leads from the socket to the server', async () => {
  const server = http.createServer();
  const { req } = await receive(put('a: b\r\n'.repeat(997)), server);
  expect([req.headers['content-length'], req.socket.server]).toEqual(['4', server]);
});
