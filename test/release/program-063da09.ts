// A program written against release 063da09. It must compile and run, unchanged, against every later build.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type IncomingMessage, type ServerResponse, createServer, get } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pathToFileURL } from 'node:url';
import express, { type Request, type Response } from 'express';
import * as lib from 'express-digest-auth';
import { type AnswerInput, answerChallenge } from 'express-digest-auth/testing';

const [command, dbm] = process.argv.slice(2) as [string, string];
const realm = 'staff';

const run = (...args: string[]) =>
  String(execFileSync(process.execPath, [command, ...args], { input: 'secret' }));
run('-c', 'users', realm, 'gone');
run('--create', 'users', realm, 'kim');
run('--algorithm', 'MD5,SHA-256', 'users', realm, 'mara');
run('--verify', 'users', realm, 'mara');
run('--delete', 'users', realm, 'kim');
assert.equal(run('--list', 'users'), 'mara:staff\n');
for (const flag of ['-h', '--help']) assert.match(run(flag), /Usage/);
for (const flag of ['-v', '--version']) assert.match(run(flag), /^\d+\.\d+\.\d+/);
writeFileSync('groups', 'admins: mara\n');

const hashInput: lib.Ha1Input = { username: 'lee', realm, password: 'secret', algorithm: 'md5' };
const pairs: lib.KeyValueStore = new Map([['lee:staff', lib.ha1(hashInput)]]);
const fileOptions: lib.HtdigestOptions = { longHash: 'SHA-256' };
const own: lib.Provider = (query: lib.UserQuery, req): lib.UserRecord | null => {
  const hash: lib.HashName = query.hash;
  const known = query.username === 'own' && !query.userhash && query.realm === realm;
  return known ? { password: 'secret', groups: ['admins'], data: [hash, req.httpVersion] } : null;
};
const providers = [lib.htdigestFile(pathToFileURL('users'), fileOptions), lib.keyValue(pairs)];
providers.push(own, lib.staticUsers({ kim: 'secret' }), lib.dbmFile(dbm));
const wrapped: lib.Provider = async (query, req) => providers[1]!(query, req);

const sizing: lib.MemoryStoreOptions = { size: '1M' };
const inner = lib.memoryStore(sizing);
const clock: lib.Clock | undefined = inner.clock;
const store: lib.NonceStore = {
  shared: false,
  clock,
  claim: async (nonce: lib.Nonce, count: number): Promise<lib.ClaimResult> => inner.claim(nonce, count),
  seen: (nonce) => inner.seen(nonce),
};
const redis: lib.RedisClient = { eval: async () => String(Date.now()) };
const keyOptions: lib.RedisStoreOptions = { prefix: 'app:' };
assert.equal(lib.redisStore(redis, keyOptions).shared, true);

// prettier-ignore
const counts: Record<lib.Reason, number> = {
  forbidden: 0, missing: 0, malformed: 0, unsupported: 0, 'uri-mismatch': 0, 'body-too-large': 0,
  'unknown-user': 0, 'wrong-password': 0, stale: 0, replay: 0,
};
const algorithm: lib.AlgorithmName[] = ['MD5', 'SHA-256', 'SHA-512-256-sess'];
const requirement: lib.Requirement = { users: ['lee'], groups: ['admins'] };
const logins: string[] = [];

const forExpress = lib.digestAuth({
  realm,
  provider: ['users', wrapped, ...providers],
  domain: ['/'],
  qop: ['auth', 'auth-int'],
  algorithm,
  nonceLifetime: 60,
  nonceFormat: { encoding: 'base64url', bindTo: (req: Request) => req.ip ?? '' },
  ncCheck: true,
  store,
  secret: ['sixteen bytes or more', Buffer.alloc(16)],
  queryStringHack: /MSIE/,
  require: requirement,
  groupFile: 'groups',
  allowFrom: ['127.0.0.0/8', '::1'],
  satisfy: 'all',
  skip: (req: Request) => req.path === '/open',
  requestUri: (req: Request) => req.originalUrl,
  userhash: false,
  authInfo: true,
  opaque: 'abc',
  proxy: false,
  bodyLimit: 4,
  onSuccess: ({ username }: lib.DigestUser, req: Request) => logins.push(`${username} ${req.path}`),
  onFailure: ({ reason }: lib.Refusal) => counts[reason]++,
  respond: ({ message }, req: Request, res: Response) => res.json({ message }),
});

// Callbacks without annotations see Node's request.
const forNode: lib.DigestAuth = lib.digestAuth({
  realm,
  provider: lib.staticUsers({ mara: 'secret' }),
  qop: 'none',
  proxy: true,
  skip: (req) => req.rawHeaders.some((text) => text === 'never'),
  queryStringHack: (req: IncomingMessage) => req.socket.localPort === 0,
  require: async (user, req) => user.realm === realm && req.httpVersionMajor === 1,
  respond: (refusal, req, res: ServerResponse, next) => (refusal.status === 404 ? next(refusal) : res.end()),
});

// One typed callback gives the others their type.
const typed: lib.Provider<Request> = (query, req) => (req.path === query.username ? null : undefined);
lib.digestAuth({
  realm,
  provider: [lib.staticUsers({ mara: 'secret' }), typed],
  skip: (req) => req.path === '/',
});

function guard<Req extends IncomingMessage>(given: lib.DigestAuthOptions<Req>): lib.DigestAuth<Req> {
  return lib.digestAuth(given);
}
const viaParameters: Parameters<typeof lib.digestAuth>[0] = { realm, provider: own };
const broken = (status: number): lib.Refusal => ({
  ok: false,
  status,
  reason: 'stale',
  message: '',
  headers: {},
});
const standIn: lib.DigestAuth = Object.assign(() => undefined, { verify: async () => broken(500) });

const app = express()
  .get('/node', forNode, (req, res) => res.end())
  .get('/verify', async (req, res) => {
    let outcome = await lib.digestAuth(viaParameters).verify(req);
    if (!outcome.ok && outcome.status === 418) outcome = await standIn.verify(req);
    const decided: lib.Outcome = outcome.ok ? (outcome satisfies lib.Acceptance) : outcome;
    res.json([decided.ok, (await guard({ realm, provider: own }).verify(req)).ok]);
  })
  .use(forExpress, (req, res) => {
    const qop: lib.Qop | undefined = req.digestAuth?.qop;
    res.json([qop, req.digestAuth?.groups, req.digestAuth?.data as string[] | undefined]);
  });
const server = createServer(app).listen(0, '127.0.0.1');
await once(server, 'listening');
const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

const challenge = (await fetch(origin)).headers.get('www-authenticate');
let nc = 0;
const answer = (changes: Partial<AnswerInput> = {}) =>
  answerChallenge({
    challenge,
    username: 'mara',
    password: 'secret',
    method: 'POST',
    uri: '/',
    nc: ++nc,
    ...changes,
  });
const post = (authorization: string, body = '') =>
  fetch(origin, { method: 'POST', headers: { authorization }, body });

assert.deepEqual(await (await post(answer({ body: 'four' }), 'four')).json(), ['auth-int', ['admins'], null]);
assert.deepEqual(await (await post(answer({ username: 'own' }))).json(), [
  'auth',
  ['admins'],
  ['MD5', '1.1'],
]);
assert.equal((await post(answer({ username: 'lee' }))).status, 200);
assert.deepEqual(logins, ['mara /', 'own /', 'lee /']);
assert.equal((await fetch(`${origin}/open`)).status, 200);
const [viaProxy] = (await once(get(`${origin}/node`, { agent: false }), 'response')) as [IncomingMessage];
assert.equal(viaProxy.resume().statusCode, 407);
assert.deepEqual(await (await fetch(`${origin}/verify`)).json(), [false, false]);

const refusals: [string, number, string?][] = [
  [answer({ username: 'kim' }), 403],
  ['Digest ,=', 400],
  [answer({ challenge: challenge!.replace(realm, 'other') }), 401],
  [answer({ uri: '/other' }), 401],
  [answer({ body: 'five.' }), 413, 'five.'],
  [answer({ username: 'nobody' }), 401],
  [answer({ password: 'wrong' }), 401],
  [answer({ challenge: challenge!.replace('nonce="', 'nonce="x') }), 401],
  [answer({ nc: 1 }), 401],
];
for (const [header, status, body] of refusals) assert.equal((await post(header, body)).status, status);
assert.deepEqual(new Set(Object.values(counts)), new Set([1]));

server.close();
console.log('The released program ran.');
