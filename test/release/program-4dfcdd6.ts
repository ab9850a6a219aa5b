// A program that uses what release 4dfcdd6 (1.1.0) added. It must compile and run, unchanged, against every later build.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { type IncomingMessage, createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import * as lib from 'express-digest-auth';
import { answerChallenge } from 'express-digest-auth/testing';

export interface Settings extends lib.SiteOptions {
  title: string;
}
export interface Area extends lib.LocationOptions {
  title: string;
}
// A program may stand in for an instance, and make its own refusals.
const refusal: lib.Refusal = { ok: false, status: 418, reason: 'forbidden', message: 'No.', headers: {} };
export const standIn: lib.DigestAuth = Object.assign(() => {}, { verify: async () => refusal });
export const readersOf = (area: lib.LocationOptions): lib.LocationRequirement | undefined => area.read;

const own: lib.LocationRequirement = (user, req, { name }) => name === user.username;
const share: lib.LocationOptions = { realm: 'dav', read: 'valid-user', write: { users: ['kim'] } };
const refusals: string[] = [];
const options: lib.SiteOptions = {
  realm: 'staff',
  provider: lib.staticUsers({ mara: 'secret', kim: 'secret' }),
  onFailure: (refused) => refusals.push(Object.keys(refused).sort().join()),
  locations: {
    '/': { read: 'anyone', exact: true },
    '/c++': { require: 'anyone' },
    '/dav': share,
    '/dav/board': { require: { users: ['mara'] } },
    '/home/:name': { require: own },
    '/status': { require: 'valid-user', allowFrom: '10.0.0.0/8', satisfy: 'any' },
  },
};
const seen: string[] = [];
const note: lib.BeforeStep = (req, res, next) => (seen.push(req.url!), next());
const guarding: lib.GuardServerOptions = { trustProxy: ['127.0.0.1'], before: [note] };
const server = lib.guardServer(
  createServer((req, res) => res.end()),
  lib.digestAuth(options),
  guarding,
);
await once(server.listen(0, '127.0.0.1'), 'listening');

async function send(method: string, path: string, more = {}): Promise<IncomingMessage> {
  const { port } = server.address() as AddressInfo;
  const headers = { 'x-forwarded-for': '192.0.2.1', ...more };
  const sent = request({ host: '127.0.0.1', port, method, path, headers, agent: false }).end();
  return (await once(sent, 'response'))[0].resume();
}
async function statusOf(username: string, method: string, uri: string, more = {}): Promise<unknown> {
  const first = await send(method, uri, more);
  if (first.statusCode !== 401) return first.statusCode;
  const challenge = first.headers['www-authenticate'];
  const authorization = answerChallenge({ challenge, username, password: 'secret', method, uri });
  return (await send(method, uri, { authorization, ...more })).statusCode;
}

assert.equal((await send('GET', '/')).statusCode, 200);
assert.equal((await send('PUT', '/c++/a')).statusCode, 200);
assert.equal((await send('GET', '/other')).statusCode, 401);
assert.equal((await send('PUT', '/status', { 'x-forwarded-for': '10.1.2.3' })).statusCode, 200);
assert.match(String((await send('GET', '/dav')).headers['www-authenticate']), /realm="dav"/);
assert.equal(await statusOf('kim', 'PUT', '/home/kim/a'), 200);
assert.equal(await statusOf('kim', 'GET', '/home/kim/../mara'), 400);
assert.equal(await statusOf('kim', 'MOVE', '/dav/a', { destination: '/dav/board/a' }), 403);
// A request for a folder is judged at that folder alone.
assert.equal(await statusOf('kim', 'DELETE', '/dav'), 200);
assert.equal(await statusOf('mara', 'PUT', '/dav/a'), 403);
assert.equal(refusals.at(-1), 'headers,message,ok,reason,status,username');
assert.equal(seen[0], '/');
assert.throws(() => lib.digestAuth({ ...options, locations: { '/a/*': share } }), {
  code: 'DIGEST_AUTH_INVALID_ARGUMENT',
});

server.close();
console.log('The released program ran.');
