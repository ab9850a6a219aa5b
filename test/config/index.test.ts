import { inspect } from 'node:util';
import { expect, it } from 'vitest';
import {
  digestAuth,
  ha1,
  htdigestFile,
  keyValue,
  memoryStore,
  redisStore,
  staticUsers,
} from '../../src/index.js';
import { fixture } from '../helpers/files.js';
import { makeAuth } from '../helpers/site.js';

const shared = { shared: true, claim: () => 'stale', seen: () => false };

function errorOf(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('nothing was thrown');
}

it.each([
  [{ realm: undefined }, /realm must be text.*got undefined\. Name/],
  [{ realm: '' }, /realm .*got ""/],
  [{ realm: 'a\r\nb' }, /realm .*control characters, got "a\\r\\nb"/],
  [{ provider: undefined }, /provider .*staticUsers/],
  [{ provider: [] }, /provider .*empty list/],
  [{ provider: new Map() }, /provider .*keyValue/],
  [{ domain: '/a /b' }, /domain .*"\/a \/b".*list item/],
  [{ domain: ['/ok', '/"'] }, /domain/],
  [{ qop: 'auth,auth-int' }, /qop .*"auth,auth-int"/],
  [{ qop: ['none', 'auth-conf'] }, /qop must be 'auth', 'auth-int', 'none' or a list/],
  [{ algorithm: 'MD5-sess', qop: ['auth', 'none'] }, /algorithm must be one without -sess/],
  [{ algorithm: 'SHA-1' }, /algorithm .*SHA-256.*"SHA-1"/],
  [{ algorithm: 'MD5-sess', qop: 'none' }, /algorithm .*qop is 'none'.*"MD5-sess"\. Use MD5/],
  [
    { nonceLifetime: '5m' },
    /^digestAuth: nonceLifetime must be a number of seconds, got "5m"\. Use 300 for five minutes\.$/,
  ],
  [{ nonceLifetime: NaN }, /nonceLifetime .*NaN/],
  [{ nonceLifetime: Infinity }, /Use -1/],
  [{ nonceFormat: 'hex' }, /nonceFormat must be an object/],
  [{ nonceFormat: { encoding: 'base64' } }, /encoding .*base64url.*"base64"/],
  [{ nonceFormat: { bind: () => '' } }, /nonceFormat .*"bind".*bindTo/],
  [{ nonceFormat: { bindTo: 'ip' } }, /bindTo must be a function/],
  [{ store: {} }, /store .*memoryStore/],
  [{ store: null }, /store .*null/],
  [{ store: { ...shared, shared: undefined } }, /store .*shared/],
  [{ store: shared }, /secret must be set when the store is shared.*openssl/],
  [{ secret: 'é'.repeat(7) }, /secret .*16 bytes or more, got 14 bytes/],
  [{ secret: ['x'.repeat(16), undefined] }, /secret .*undefined/],
  [{ secret: [] }, /secret .*empty list/],
  [{ queryStringHack: 'MSIE' }, /queryStringHack .*"MSIE".*\/MSIE\//],
  [{ require: 'admin' }, /require .*"admin".*groups/],
  [{ require: null }, /require .*null/],
  [{ require: {} }, /require .*users or groups/],
  [{ require: { user: ['mara'] } }, /require .*Did you mean users/],
  [{ require: { users: 'mara' } }, /require\.users must be a list/],
  [{ groupFile: 5 }, /groupFile must be a path, got 5/],
  ...['10.1', '10.0.0.0/33', '::/129', '10.0.0.0/', 'localhost', '10.0.0.0/255.0.0.0', 7].map((range) => [
    { allowFrom: [range] },
    /allowFrom .*10\.1\.0\.0\/16/,
  ]),
  [{ allowFrom: [] }, /allowFrom .*empty list/],
  [{ satisfy: 'any' }, /satisfy .*"any".*allowFrom/],
  [{ satisfy: 'some', allowFrom: '::1' }, /satisfy .*"some"/],
  [{ opaque: 'a\nb' }, /opaque/],
  [{ bodyLimit: '1 MB' }, /bodyLimit .*"1 MB".*'1M'/],
  [{ bodyMemory: '1G' }, /bodyMemory .*"1G"/],
  [{ bodyLimit: -1 }, /bodyLimit .*-1/],
  ...['ncCheck', 'userhash', 'authInfo', 'proxy', 'charset', 'basic'].map((name) => [
    { [name]: 'false' },
    RegExp(`${name} must be true`),
  ]),
  ...['skip', 'requestUri', 'onSuccess', 'onFailure', 'respond'].map((name) => [
    { [name]: true },
    RegExp(`${name} must be a function, got true`),
  ]),
  [{ nonceLifeTime: 5 }, /unknown key "nonceLifeTime"\. Did you mean nonceLifetime\?/],
  [{ file: 'x' }, /unknown key "file".*provider/],
])('refuses %j at start-up', (options, message) => {
  const error = errorOf(() => makeAuth(options));
  expect(error).toBeInstanceOf(TypeError);
  expect(error.message).toMatch(message);
});

it.each([
  () => digestAuth('hush-hush'),
  () => makeAuth({ secret: 'hush-hush' }),
  () => makeAuth({ secrets: 'hush-hush' }),
  () => makeAuth({ provider: { mara: 'hush-hush' } }),
  () => makeAuth({ store: 'redis://:hush-hush@127.0.0.1' }),
  () => redisStore('redis://:hush-hush@127.0.0.1'),
  () => redisStore({ eval() {} }, { prefix: ['hush-hush'] }),
  () => keyValue({ mara: 'hush-hush' }),
  () => staticUsers('mara:hush-hush'),
  () => staticUsers({ mara: ['hush-hush'] }),
  () => staticUsers({ kim: 'hush-hush', mara: undefined }),
  () => staticUsers({ kim: 'hush-hush', mara: '' }),
  () => ha1({ username: 'mara', password: 'hush-hush' }),
  () => ha1({ username: 'mara', realm: 'r', password: 'hush-hush', algorithm: 'SHA-1' }),
])('throws a TypeError that shows no secret for %s', (action) => {
  const error = errorOf(action);
  expect(error).toBeInstanceOf(TypeError);
  expect(inspect(error)).not.toContain('hush-hush');
});

it('checks the options of memoryStore and htdigestFile', () => {
  expect(() => memoryStore({ max: 1 })).toThrow(/unknown key "max"/);
  expect(() => memoryStore({ size: '1G' })).toThrow(/size must be a size, got "1G"/);
  expect(() => htdigestFile(fixture('users.htdigest'), { longHash: 'MD5' })).toThrow(/longHash .*"MD5"/);
});

it("leaves the caller's options alone", () => {
  const options = Object.freeze({
    realm: 'staff',
    provider: Object.freeze([fixture('users.htdigest')]),
    qop: Object.freeze(['auth-int', 'auth']),
    secret: Buffer.alloc(16),
    opaque: undefined,
  });
  expect(digestAuth(options)).toHaveLength(3);
});
