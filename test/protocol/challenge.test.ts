import { expect, it } from 'vitest';
import { hash, readParams, sign, utf8Bytes } from '../helpers/client.js';
import { ha1Of } from '../helpers/files.js';
import { expectPassed, expectRefused, site } from '../helpers/site.js';

const withoutNonce = (challenge) => challenge.replace(/nonce="\w+"/, 'nonce="N"');

it.each([
  [{}, 'realm="staff", qop="auth", algorithm=MD5, nonce="N", charset=UTF-8'],
  [{ qop: 'NONE' }, 'realm="staff", algorithm=MD5, nonce="N", charset=UTF-8'],
  [
    {
      qop: ['auth-int', 'Auth'],
      algorithm: 'md5-SESS',
      domain: ['/a/', 'http://b.test/'],
      opaque: 'o"',
      userhash: true,
    },
    'realm="staff", qop="auth,auth-int", algorithm=MD5-sess, nonce="N", domain="/a/ http://b.test/", ' +
      'opaque="o\\"", charset=UTF-8, userhash=true',
  ],
])('spells the challenge for %j', async (options, expected) => {
  expect(withoutNonce(await (await site(options)).challenge())).toBe(`Digest ${expected}`);
});

it('sends a line for each algorithm, in order, with one nonce that is new each time', async () => {
  const app = await site({ algorithm: ['SHA-256', 'MD5', 'SHA-512-256-sess'] });
  const offers = (await app.send()).challenges.map(readParams);
  expect(offers.map(({ algorithm }) => algorithm)).toEqual(['SHA-256', 'MD5', 'SHA-512-256-sess']);
  expect(new Set(offers.map(({ nonce }) => nonce)).size).toBe(1);
  expect(await app.challenge()).not.toContain(offers[0].nonce);
});

it.each(['관리자 구역', 'say "hi", x=\\y', 'café: staff'])('carries the realm %s as UTF-8', async (realm) => {
  const app = await site({ realm });
  expect(readParams(await app.challenge()).realm).toBe(utf8Bytes(realm));
  expect((await app.login()).user.realm).toBe(realm);
});

it('never trusts opaque', async () => {
  const app = await site({ opaque: 'abc' });
  expectPassed(await app.login({ send: { opaque: '"other"' } }));
  expectRefused(await app.login({ password: 'x', send: { opaque: '"abc"' } }), 401, 'wrong-password');
});

it.each(['MD5', 'SHA-256-sess'])('proves the server with rspauth under %s', async (algorithm) => {
  const app = await site({ authInfo: true, algorithm });
  const { headers, authorization } = await app.login({ path: '/a', cnonce: 'c"d', nc: 7 });
  const { nonce } = readParams(authorization);
  const stored = ha1Of('mara', 'secret', 'staff', algorithm);
  const key = algorithm === 'MD5' ? stored : hash(algorithm, `${stored}:${nonce}:c"d`);
  const rspauth = hash(algorithm, `${key}:${nonce}:00000007:c"d:auth:${hash(algorithm, ':/a')}`);
  expect(headers['authentication-info']).toBe(`rspauth="${rspauth}", qop=auth, nc=00000007, cnonce="c\\"d"`);
});

it('sends rspauth alone without a qop', async () => {
  const { headers, authorization } = await (await site({ authInfo: true, qop: 'none' })).login();
  const rspauth = hash('MD5', `${ha1Of('mara')}:${readParams(authorization).nonce}:${hash('MD5', ':/')}`);
  expect(headers['authentication-info']).toBe(`rspauth="${rspauth}"`);
});

it.each([{}, { authInfo: true, qop: 'auth-int' }])('sends no Authentication-Info for %j', async (options) => {
  const response = await (await site(options)).login();
  expectPassed(response);
  expect(response.headers).not.toHaveProperty('authentication-info');
});

it('follows a one-use nonce with a nextnonce that works', async () => {
  const app = await site({ nonceLifetime: 0 });
  const { nextnonce, ...others } = readParams((await app.login()).headers['authentication-info']);
  expect(others).toEqual({});
  expectPassed(await app.send({ authorization: sign(await app.challenge(), { nonce: nextnonce }) }));
});
