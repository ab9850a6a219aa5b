import { describe, expect, it } from 'vitest';
import { ha1 } from '../../src/index.js';
import { findAlgorithm } from '../../src/protocol/algorithms.js';
import { parseAuthorization } from '../../src/protocol/authorization.js';
import { digestInput, isHashOf, safeEqual } from '../../src/protocol/digest.js';
import { hash } from '../helpers/client.js';
import { fakeRequest, makeAuth } from '../helpers/site.js';

/** The nonces in the RFCs are not ours, so "stale" is the verdict on a right digest. */
async function verdict(header, url, options) {
  return (await makeAuth(options).verify(fakeRequest(header, { url }))).reason;
}

describe('RFC 2617 section 3.5', () => {
  const header =
    'Digest username="Mufasa", realm="testrealm@host.com", nonce="dcd98b7102dd2f0e8b11d0f600bfb0c093", ' +
    'uri="/dir/index.html", qop=auth, nc=00000001, cnonce="0a4f113b", ' +
    'response="6629fae49393a05397450978507c4ef1", opaque="5ccc069c403ebaf9f0171e9517f40e41"';
  const realm = 'testrealm@host.com';

  it('gives the response of the worked example', () => {
    const key = ha1({ username: 'Mufasa', realm, password: 'Circle Of Life' });
    const digest = hash(
      'MD5',
      digestInput(findAlgorithm('MD5'), { ha1: key }, parseAuthorization(header), { method: 'GET' }),
    );
    expect(digest).toBe('6629fae49393a05397450978507c4ef1');
  });

  it.each([
    ['Circle Of Life', 'stale'],
    ['Circle of Life', 'wrong-password'],
  ])('judges the example against the password %s as %s', async (password, reason) => {
    expect(await verdict(header, '/dir/index.html', { realm, provider: () => ({ password }) })).toBe(reason);
  });
});

describe('RFC 7616 section 3.9', () => {
  it.each([
    ['MD5', '8ca523f5e9506fed4657c9700eebdbec'],
    ['SHA-256', '753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1'],
  ])('takes the %s example', async (algorithm, response) => {
    const realm = 'http-auth@example.org';
    const header =
      `Digest username="Mufasa", realm="${realm}", uri="/dir/index.html", algorithm=${algorithm}, ` +
      'nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v", nc=00000001, ' +
      `cnonce="f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ", qop=auth, response="${response}"`;
    const options = {
      realm,
      algorithm: ['SHA-256', 'MD5'],
      provider: () => ({ password: 'Circle of Life' }),
    };
    expect(await verdict(header, '/dir/index.html', options)).toBe('stale');
  });
});

describe.each(['MD5', 'SHA-256'])('comparing %s hashes', (name) => {
  // Its hash holds the byte ff, which is also what a failed hex lookup looks like.
  const input = Array.from({ length: 999 }, (_, i) => String(i)).find((text) =>
    /^(..)*ff/.test(hash(name, text)),
  );
  const right = hash(name, input);

  it.each([
    ['isHashOf', (text) => isHashOf(name, input, text)],
    ['safeEqual', (text) => safeEqual(right, text)],
  ])('%s sees any changed digit, high byte or length', (_, matches) => {
    const others = ['', right.slice(0, -2), `${right}00`];
    for (let at = 0; at < right.length; at++) {
      for (const char of `0123456789abcdefg ${String.fromCharCode(right.charCodeAt(at) + 256)}`) {
        others.push(right.slice(0, at) + char + right.slice(at + 1));
      }
    }
    expect(matches(right)).toBe(true);
    expect(others.filter((other) => other !== right && matches(other))).toEqual([]);
  });
});
