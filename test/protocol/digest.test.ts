import { describe, expect, it } from 'vitest';
import { ha1, staticUsers } from '../../src/index.js';
import { findAlgorithm } from '../../src/protocol/algorithms.js';
import { parseAuthorization } from '../../src/protocol/authorization.js';
import { digestInput, isHashOf, safeEqual } from '../../src/protocol/digest.js';
import { hash } from '../helpers/client.js';
import { mustRun, need } from '../helpers/programs.js';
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

  // The RFC's own values come from a truncated SHA-512, which is a different function.
  it('takes the SHA-512-256 example with values from openssl, and not with those of the RFC', async (context) => {
    const openssl = need(context, 'openssl');
    const H = async (input) =>
      (await mustRun(openssl, ['dgst', '-sha512-256', '-r'], { input })).slice(0, 64);
    const realm = 'api@example.org';
    const nonce = '5TsQWLVdgBdmrQ0XsxbDODV+57QdFR34I9HAbC/RVvkK';
    const cnonce = 'NTg6RKcb9boFIAS3KrFK9BGeh+iDa/sm6jUMp2wds69v';
    const key = await H(`Jäsøn Doe:${realm}:Secret, or not?`);
    const right = await H(`${key}:${nonce}:00000001:${cnonce}:auth:${await H('GET:/doe.json')}`);
    const provider = staticUsers({ 'Jäsøn Doe': 'Secret, or not?' });
    const judge = (name, response) =>
      verdict(
        `Digest ${name}, realm="${realm}", uri="/doe.json", algorithm=SHA-512-256, nonce="${nonce}", ` +
          `nc=00000001, cnonce="${cnonce}", qop=auth, response="${response}"`,
        '/doe.json',
        { realm, provider, algorithm: 'SHA-512-256', userhash: true },
      );

    const extended = "username*=UTF-8''J%C3%A4s%C3%B8n%20Doe, userhash=false";
    expect(await judge(`username="${await H(`Jäsøn Doe:${realm}`)}", userhash=true`, right)).toBe('stale');
    expect(await judge(extended, right)).toBe('stale');
    const ofTheRfc = 'ae66e67d6b427bd3f120414a82e4acff38e8ecd9101d6c861229025f607a79dd';
    expect(await judge(extended, ofTheRfc)).toBe('wrong-password');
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
