import { expect, it } from 'vitest';
import { staticUsers } from '../../src/index.js';
import { mustRun, need } from '../helpers/programs.js';
import { fakeRequest, makeAuth } from '../helpers/site.js';

// The RFC's own values come from a truncated SHA-512, which is a different function.
it('takes the SHA-512-256 example of RFC 7616 with values from openssl, and not with those of the RFC', async (context) => {
  const openssl = need(context, 'openssl');
  const H = async (input) => (await mustRun(openssl, ['dgst', '-sha512-256', '-r'], { input })).slice(0, 64);
  const realm = 'api@example.org';
  const nonce = '5TsQWLVdgBdmrQ0XsxbDODV+57QdFR34I9HAbC/RVvkK';
  const cnonce = 'NTg6RKcb9boFIAS3KrFK9BGeh+iDa/sm6jUMp2wds69v';
  const key = await H(`Jäsøn Doe:${realm}:Secret, or not?`);
  const right = await H(`${key}:${nonce}:00000001:${cnonce}:auth:${await H('GET:/doe.json')}`);
  const provider = staticUsers({ 'Jäsøn Doe': 'Secret, or not?' });
  const auth = makeAuth({ realm, provider, algorithm: 'SHA-512-256', userhash: true });
  // The nonce is not ours, so "stale" is the verdict on a right digest.
  async function judge(name, response) {
    const header =
      `Digest ${name}, realm="${realm}", uri="/doe.json", algorithm=SHA-512-256, nonce="${nonce}", ` +
      `nc=00000001, cnonce="${cnonce}", qop=auth, response="${response}"`;
    return (await auth.verify(fakeRequest(header, { url: '/doe.json' }))).reason;
  }

  const extended = "username*=UTF-8''J%C3%A4s%C3%B8n%20Doe, userhash=false";
  expect(await judge(`username="${await H(`Jäsøn Doe:${realm}`)}", userhash=true`, right)).toBe('stale');
  expect(await judge(extended, right)).toBe('stale');
  const ofTheRfc = 'ae66e67d6b427bd3f120414a82e4acff38e8ecd9101d6c861229025f607a79dd';
  expect(await judge(extended, ofTheRfc)).toBe('wrong-password');
});
