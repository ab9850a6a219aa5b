// A program that uses what release dc23a36 (1.0.0) added. It must compile and run, unchanged, against every later build.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { type IncomingMessage, type Server, createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import * as lib from 'express-digest-auth';
import { answerChallenge } from 'express-digest-auth/testing';

export interface Settings extends lib.DigestAuthOptions {
  title: string;
}
// A function of two arguments is all that a Requirement may ask for.
export const passes = (rule: lib.Requirement, user: lib.DigestUser, req: IncomingMessage) =>
  typeof rule === 'function' && rule(user, req);

const store: lib.SqliteStore = lib.sqliteStore('digest.db');
const options: lib.DigestAuthOptions = {
  realm: 'staff',
  provider: lib.staticUsers({ mara: 'secret' }),
  only: ['/private', '/docs/internal', '/report.html'],
  except: '/docs',
  allowFrom: '192.0.2.0/24',
  store,
};
const codes: (string | undefined)[] = [];
const own: lib.GuardServerOptions = {
  address: (req) => req.headers['x-real-ip'],
  origins: 'https://app.example',
  onError: (error) => codes.push(error.code),
};
const server: Server = lib.guardServer(
  createServer((req, res) => res.end()),
  lib.digestAuth(options),
  own,
);
server.on('upgrade', (req, socket) => socket.end(`HTTP/1.1 202 ${req.digestAuth?.username}\r\n\r\n`));
await once(server.listen(0, '127.0.0.1'), 'listening');

async function send(path: string, more = {}): Promise<IncomingMessage> {
  const { port } = server.address() as AddressInfo;
  const headers = { 'x-real-ip': '192.0.2.1', ...more };
  const [res] = await once(
    request({ host: '127.0.0.1', port, path, headers, agent: false }).end(),
    'response',
  );
  return res.resume();
}
async function logIn(uri: string, more = {}): Promise<IncomingMessage> {
  const challenge = (await send(uri)).headers['www-authenticate'];
  const authorization = answerChallenge({
    challenge,
    username: 'mara',
    password: 'secret',
    method: 'GET',
    uri,
  });
  return send(uri, { authorization, ...more });
}

for (const path of ['/%70rivate/a', '/docs/internal/a', '/docs/../private', '/report', '/report.html.gz'])
  assert.equal((await send(path)).statusCode, 401);
for (const path of ['/', '/docs/a', '/privateer'])
  assert.equal((await send(path, { 'x-real-ip': '203.0.113.1' })).statusCode, 200);
assert.equal((await send('/private', { 'x-real-ip': '203.0.113.1' })).statusCode, 403);
assert.equal((await logIn('/private')).headers['cache-control'], 'private');

const from = (origin: string) => logIn('/private', { connection: 'upgrade', upgrade: 'echo', origin });
assert.equal((await from('https://app.example')).statusMessage, 'mara');
assert.equal((await from('https://other.example')).statusCode, 403);

store.close();
assert.equal((await send('/private')).statusCode, 500);
assert.deepEqual(codes, ['DIGEST_AUTH_STORE_CLOSED']);

const forwarding: lib.ForwardAuthOptions = { onError: (error, req) => error.code ?? req.url };
assert.equal(typeof lib.forwardAuth(lib.digestAuth(options), forwarding), 'function');
assert.throws(() => lib.digestAuth({ ...options, only: 'private' }), {
  code: 'DIGEST_AUTH_INVALID_ARGUMENT',
});

server.close();
console.log('The released program ran.');
