// A program that uses what release 0b59167 (1.2.0) added. It must compile and run, unchanged, against every later build.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import * as lib from 'express-digest-auth';
import { answerChallenge } from 'express-digest-auth/testing';

// A program may read the hash or the password of any record as a string.
export const secretOf = (record: lib.UserRecord): string => ('ha1' in record ? record.ha1 : record.password);
export async function secretFrom(provider: lib.Provider, req: IncomingMessage): Promise<string | undefined> {
  const record = await provider({ username: 'mara', realm: 'staff', hash: 'MD5', userhash: false }, req);
  return record ? secretOf(record) : undefined;
}
export const schemeOf = (user: lib.DigestUser): 'Basic' | undefined => user.scheme;
export const qopOf = (user: lib.DigestUser): 'none' | 'auth' | 'auth-int' => user.qop;
export const ruleOf = (
  one: lib.Refusal | lib.Explanation,
): 'read' | 'write' | 'require' | 'allowFrom' | undefined => one.rule;
export const standIn: lib.DigestAuth = Object.assign(() => {}, {
  verify: async (req: IncomingMessage) => ({ ok: true as const, user: req.digestAuth, headers: {} }),
});
export const argumentOf = (auth: lib.DigestAuth, req: Parameters<typeof auth.verify>[0]): IncomingMessage =>
  req;
export const forwarding: lib.ForwardAuthOptions = { trustProxy: ['10.0.0.5'] };

const command = (...args: string[]) => String(execFileSync(process.execPath, [process.argv[2]!, ...args]));
const realm = 'staff';
for (const username of ['mara', 'kim']) await lib.setPassword('old', { realm, username, password: 'old' });
copyFileSync('old', 'new');
await lib.setPassword('new', { realm, username: 'mara', password: 'new' });

const provider: lib.Provider = lib.withPrevious('new', 'old');
const share: lib.LocationOptions = { webdav: true, read: 'valid-user', write: 'valid-user' };
const auth = lib.digestAuth({
  realm,
  provider,
  locations: {
    '/dav': share,
    '/dav/board': { require: { users: ['kim'] } },
    '/search': { read: 'anyone', readMethods: ['GET', 'POST'] },
    '/closed': { require: 'nobody' },
  },
});
assert.equal(typeof lib.forwardAuth(auth, forwarding), 'function');
assert.match(String(await secretFrom(provider, {} as IncomingMessage)), /^[\da-f]{32}$/);

const asked: lib.ExplainRequest = { user: 'mara', method: 'DELETE', url: '/dav' };
const explained: lib.Explanation = await lib.explain(auth, asked);
assert.deepEqual(explained, {
  ok: false,
  status: 403,
  reason: 'forbidden',
  location: '/dav/board',
  rule: 'require',
  matched: ['/dav', '/dav/board'],
  realm,
});
assert.deepEqual(await lib.explain(auth, { method: 'POST', url: '/search' }), {
  ok: true,
  matched: ['/search'],
});
assert.equal((await lib.explain(auth, { user: 'mara', url: '/closed' })).status, 403);

async function logIn(password: string): Promise<lib.DigestUser | undefined> {
  const challenge = (await auth.verify(new Request('http://a.test/'))).headers['WWW-Authenticate'];
  const authorization = answerChallenge({ challenge, username: 'mara', password, method: 'GET', uri: '/' });
  const outcome = await auth.verify(new Request('http://a.test/', { headers: { authorization } }));
  return outcome.ok ? outcome.user : undefined;
}
const mara = { username: 'mara', realm, algorithm: 'MD5', qop: 'auth', groups: [] };
assert.deepEqual([await logIn('new'), await logIn('old')], [mara, { ...mara, previousPassword: true }]);

const before = readFileSync('new', 'utf8');
assert.equal(command('--disable', 'new', realm, 'kim'), 'Disabled "kim" in the realm "staff".\n');
assert.equal(readFileSync('new', 'utf8'), before.replace('kim:staff:', '$&!'));
assert.equal(command('--list', 'new'), 'mara:staff\n');
assert.equal(command('--enable', 'new', realm, 'kim'), 'Enabled "kim" in the realm "staff".\n');
assert.equal(readFileSync('new', 'utf8'), before);

console.log('The released program ran.');
