// A program that uses what release 75a8c87 added. It must compile and run, unchanged, against every later build.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { type Server, createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import express from 'express';
import * as lib from 'express-digest-auth';
import { answerChallenge } from 'express-digest-auth/testing';
import { RateLimiterMemory } from 'rate-limiter-flexible';

declare module 'express-digest-auth' {
  interface DigestUser {
    data?: { id: number };
  }
}

// prettier-ignore
const exported = [
  'dbmFile', 'deferContinue', 'deleteUser', 'digestAuth', 'ha1', 'htdigestFile', 'keyValue', 'memoryStore',
  'redisStore', 'setPassword', 'staticUsers', 'toResponse',
] as const;
for (const name of exported) assert.equal(typeof lib[name], 'function');

const realm = 'staff';
const mara = { realm, username: 'mara', password: 'secret' };
await lib.setPassword('users', { ...mara, algorithm: ['MD5', 'SHA-256'] });
await lib.setPassword(new URL('users', import.meta.url), { ...mara, username: 'kim' });
const removed: boolean = await lib.deleteUser('users', { realm, username: 'kim' });
assert.equal(removed, true);

const own: lib.Provider<Request> = (query, req) =>
  req.headers.has('x-own') ? { ...mara, data: { id: 7 } } : null;
const forFetch = lib.digestAuth<Request>({
  realm,
  provider: [own, 'users'],
  ncCheck: 'header',
  charset: false,
  basic: true,
  bodyMemory: '2M',
  allowFrom: '192.0.2.0/24',
  throttle: {
    limiter: new RateLimiterMemory({ points: 1, duration: 60 }),
    key: (req, name) => req.method + name,
  },
});
const ask = (headers: Record<string, string>) =>
  forFetch.verify(new Request('https://a.test/', { headers }), { address: '192.0.2.1' });
const basic = (password: string) => ({ authorization: `Basic ${btoa(`mara:${password}`)}` });

const first = await ask({});
assert.ok(!first.ok);
const status: 400 | 401 | 403 | 407 | 413 | 429 | 503 = first.status;
const response: Response = lib.toResponse(first);
assert.deepEqual([status, response.status], [401, 401]);
assert.match(response.headers.get('www-authenticate')!, /^Digest (?!.*charset).*, Basic realm="staff"$/);

const passed = await ask({ ...basic('secret'), 'x-own': '' });
assert.deepEqual(passed.ok && [passed.user?.scheme, passed.user?.data?.id], ['Basic', 7]);
await ask(basic('wrong'));
const blocked = await ask(basic('secret'));
assert.deepEqual(!blocked.ok && [blocked.status, blocked.reason, blocked.headers['Retry-After']], [
  429,
  'forbidden',
  '60',
]);

// An app's own stand-ins for the types.
const acceptance: lib.Acceptance = { ok: true, user: undefined, headers: {} };
const limiter = {
  get: async () => null,
  consume: async () => ({ remainingPoints: 1, msBeforeNext: 0 }),
  blockDuration: 0,
};

// The service behind nginx's auth_request, as that release's manual gave it.
const auth = lib.digestAuth({
  realm,
  provider: 'users',
  authInfo: true,
  basic: () => false,
  throttle: { limiter },
});
const app = express().use(async (req, res) => {
  const [method, uri, address] = ['X-Original-Method', 'X-Original-URI', 'X-Real-IP'].map((name) =>
    req.get(name),
  );
  if (!method || !uri || !address)
    throw new Error('nginx must set X-Original-Method, X-Original-URI and X-Real-IP.');
  const outcome = await auth.verify(req, { method, uri, address });
  res.set(outcome.headers);
  if (outcome.ok) res.set('X-User', encodeURIComponent(outcome.user?.username ?? '')).status(204);
  else res.status(outcome.status === 401 ? 401 : 403);
  res.end();
});
const server: Server = lib.deferContinue(createServer(app)).listen(0, '127.0.0.1');
await once(server, 'listening');
const question = (more: Record<string, string>) =>
  fetch(`http://127.0.0.1:${(server.address() as AddressInfo).port}`, {
    headers: { 'X-Original-Method': 'POST', 'X-Original-URI': '/a?b', 'X-Real-IP': '192.0.2.1', ...more },
  });
const challenge = (await question({})).headers.get('www-authenticate');
const authorization = answerChallenge({
  challenge,
  username: 'mara',
  password: 'secret',
  method: 'POST',
  uri: '/a?b',
});
const yes = await question({ authorization });
assert.deepEqual([yes.status, yes.headers.get('x-user')], [204, 'mara']);
assert.equal((await question({ authorization })).ok, !acceptance.ok);

server.close();
console.log('The released program ran.');
