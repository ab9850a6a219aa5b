import { expect, it } from 'vitest';
import { staticUsers } from '../../../src/index.js';
import { answerChallenge } from '../../../src/testing.js';
import { readParams, sign } from '../../helpers/client.js';
import { expectPassed, site } from '../../helpers/site.js';

const input = { username: 'mara', password: 'secret', method: 'POST', uri: '/a?b=1,2' };
const settings = ['MD5', 'SHA-256', 'SHA-512-256'].flatMap((name) => [
  [name, 'none'],
  ...['auth', 'auth-int'].flatMap((qop) => [name, `${name}-sess`].map((algorithm) => [algorithm, qop])),
]);

it.each(settings)('answers %s with qop %s as an independent client does', async (algorithm, qop) => {
  const app = await site({ algorithm, qop, opaque: 'o' });
  const challenge = await app.challenge();
  const authorization = answerChallenge({ ...input, challenge, body: 'é', nc: 26 });
  const { response, cnonce, opaque } = readParams(authorization);
  expect(response).toBe(readParams(sign(challenge, { ...input, body: 'é', nc: 26, cnonce })).response);
  expect(opaque).toBe('o');
  expectPassed(await app.send({ method: 'POST', path: input.uri, body: 'é', authorization }));
});

it.each([false, true])('handles any realm and name, with userhash %s', async (userhash) => {
  const username = "zoë (o'n)";
  const app = await site({
    userhash,
    realm: '관리자 "a", Digest b=c',
    provider: staticUsers({ [username]: 'pä' }),
  });
  const challenge = await app.challenge();
  const authorization = answerChallenge({ challenge, username, password: 'pä', method: 'get', uri: '/' });
  expect(authorization.includes('userhash=true')).toBe(userhash);
  expectPassed(await app.send({ authorization }), username);
});

it('answers the first Digest challenge that it knows, from a list or a joined value', () => {
  const list = [
    'Negotiate',
    'Basic realm="b"',
    ...['X', 'SHA-256', 'MD5'].map((a) => `Digest realm="r", nonce="n", algorithm=${a}`),
  ];
  for (const challenge of [list, list.join(', ')]) {
    expect(readParams(answerChallenge({ ...input, challenge }))).toMatchObject({
      realm: 'r',
      algorithm: 'SHA-256',
    });
  }
});

it('chooses auth-int when it has a body to sign', () => {
  const challenge = 'Digest realm="r", nonce="n", qop="auth, auth-int"';
  expect(readParams(answerChallenge({ ...input, challenge })).qop).toBe('auth');
  expect(readParams(answerChallenge({ ...input, challenge, body: Buffer.from('x') })).qop).toBe('auth-int');
});

it.each([
  [{ challenge: undefined }, /challenge .*www-authenticate/],
  [{ challenge: 'Digest realm="r", nonce="n", qop="x"' }, /qop/],
  [{ password: undefined }, /password/],
  [{ body: { a: 1 } }, /body/],
  [{ nc: -1 }, /nc/],
])('explains %j', (changes, message) => {
  expect(() => answerChallenge({ ...input, challenge: 'Digest realm="r", nonce="n"', ...changes })).toThrow(
    message,
  );
});
