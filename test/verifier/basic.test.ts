import express from 'express';
import { expect, it, vi } from 'vitest';
import { staticUsers } from '../../src/index.js';
import { basic, send } from '../helpers/client.js';
import { entry, fixture, ha1Of, tempFile } from '../helpers/files.js';
import {
  expectError,
  expectPassed,
  expectRefused,
  fakeRequest,
  listen,
  makeAuth,
  site,
  warnings,
} from '../helpers/site.js';

const anywhere = (options?) => site({ basic: () => true, ...options });

it('follows the Digest challenges, and gives a user who says how she came', async () => {
  const app = await anywhere({ algorithm: ['SHA-256-sess', 'MD5'], realm: 'a "b"' });
  expect((await app.send()).challenges).toEqual([
    expect.stringMatching(/^Digest /),
    expect.stringMatching(/^Digest /),
    'Basic realm="a \\"b\\"", charset="UTF-8"',
  ]);
  expect((await app.send({ authorization: basic('mara:secret') })).user).toStrictEqual({
    username: 'mara',
    realm: 'a "b"',
    algorithm: 'SHA-256',
    qop: 'none',
    groups: [],
    scheme: 'Basic',
  });
  expect((await app.login()).user).not.toHaveProperty('scheme');
});

it.each([undefined, false, true, () => false, () => 'yes'])(
  'is neither offered nor taken on plain HTTP with %s',
  async (option) => {
    const response = await (
      await site({ basic: option })
    ).send({ authorization: basic('mara:secret'), headers: { 'x-forwarded-proto': 'https' } });
    expectRefused(response, 401, 'missing');
    expect(response.challenges).toHaveLength(1);
  },
);

it('is off by default over TLS too', async () => {
  const overTls = () => fakeRequest(basic('mara:secret'), { socket: { encrypted: true } });
  expect((await makeAuth().verify(overTls())).reason).toBe('missing');
  expect((await makeAuth({ basic: true }).verify(overTls())).ok).toBe(true);
});

it.each([
  [false, 401],
  ['loopback', 200],
])("follows Express's trust proxy %s", async (trust, status) => {
  const app = express()
    .set('trust proxy', trust)
    .use(makeAuth({ basic: true }), (req, res) => res.end());
  const request = { authorization: basic('mara:secret'), headers: { 'x-forwarded-proto': 'https' } };
  expect((await send(await listen(app), request)).status).toBe(status);
});

it('ends in an error for an asynchronous function', async () => {
  expectError(
    await (await site({ basic: async () => true })).send({ authorization: basic('mara:secret') }),
    'synchronous',
  );
});

it('takes UTF-8 and Latin-1, a colon in the password and any letter case of the scheme', async () => {
  const app = await anywhere({ provider: [fixture('users.htdigest'), () => ({ password: 'a:b' })] });
  for (const encoding of ['utf8', 'latin1']) {
    expectPassed(await app.send({ authorization: basic(Buffer.from('zoë:pässword', encoding)) }), 'zoë');
  }
  expectPassed(await app.send({ authorization: basic('lee:a:b').replace('Basic', 'bASIC ') }), 'lee');
});

it('never passes an empty password, the stored hash or a near miss', async () => {
  const app = await anywhere({ provider: tempFile(`${entry('mara')}\n${entry('kim', '')}\n`) });
  for (const pair of [
    'kim:',
    'mara:',
    `mara:${ha1Of('mara')}`,
    'mara:secret ',
    'mara:secret\0',
    'mara:Secret',
  ]) {
    expectRefused(await app.send({ authorization: basic(pair) }), 401, 'wrong-password');
  }
  expectRefused(await app.send({ authorization: basic(':secret') }), 401, 'unknown-user');
});

it.each([
  'Basic',
  'Basic !!!',
  `${basic('mara:secret')}!`,
  `${basic('mara:secret')} x`,
  'Basic bWFy YTpzZWNyZXQ=',
  'Basic bWFyYTpzZWNyZXR=',
  basic('mara'),
  basic('ma\nra:secret'),
])('refuses %j as malformed', async (authorization) => {
  const response = await (await anywhere()).send({ authorization });
  expectRefused(response, 400, 'malformed');
  expect(response.text).toMatch('The Basic header is malformed');
});

it.each(['Token', 'Token basic', 'Basics'])('does not take the scheme %s for Basic', async (scheme) => {
  const authorization = basic('mara:secret').replace('Basic', scheme);
  expectRefused(await (await anywhere()).send({ authorization }), 401, 'missing');
});

it('takes 16 KiB and no more', async () => {
  const auth = makeAuth({ basic: () => true });
  const padded = (length) => auth.verify(fakeRequest(basic('mara:secret').padEnd(length)));
  expect([(await padded(16384)).ok, (await padded(16385)).reason]).toEqual([true, 'malformed']);
});

it('answers an unknown user as a wrong password, after as many lookups', async () => {
  const provider = vi.fn(staticUsers({ mara: 'secret' }));
  const app = await anywhere({ provider, algorithm: ['MD5', 'SHA-256'] });
  const unknown = await app.send({ authorization: basic('nobody:x') });
  const wrong = await app.send({ authorization: basic('mara:x') });
  expectRefused(unknown, 401, 'unknown-user');
  expectRefused(wrong, 401, 'wrong-password');
  expect(unknown.text).toBe(wrong.text);
  expect(provider.mock.calls.map(([{ username }]) => username)).toEqual(['nobody', 'nobody', 'mara', 'mara']);
});

it('lets the first provider that has any hash decide', async () => {
  warnings();
  const provider = [tempFile(entry('mara', 'new', 'staff', 'SHA-256')), tempFile(entry('mara', 'old'))];
  const app = await anywhere({ provider, algorithm: ['MD5', 'SHA-256'] });
  expectPassed(await app.send({ authorization: basic('mara:new') }));
  expectRefused(await app.send({ authorization: basic('mara:old') }), 401, 'wrong-password');
});

it('applies require, groups, allowFrom and the hooks', async () => {
  const onSuccess = vi.fn();
  const app = await anywhere({
    groupFile: tempFile('admins: mara'),
    require: { groups: ['admins'] },
    onSuccess,
  });
  expectRefused(await app.send({ authorization: basic('kim:hunter2') }), 403, 'forbidden');
  expectPassed(await app.send({ authorization: basic('mara:secret') }));
  expect(onSuccess).toHaveBeenCalledOnce();
  for (const options of [{ allowFrom: '192.0.2.1' }, { require: () => 1 }]) {
    expectRefused(
      await (await anywhere(options)).send({ authorization: basic('mara:secret') }),
      403,
      'forbidden',
    );
  }
});

it('is judged by each of several instances, and serves a proxy', async () => {
  const req = fakeRequest(basic('mara:secret'));
  const reasons = [];
  for (const on of [true, true, false])
    reasons.push((await makeAuth({ basic: () => on }).verify(req)).reason);
  expect(reasons).toEqual([undefined, undefined, 'missing']);
  expectPassed(
    await (
      await anywhere({ proxy: true })
    ).send({ headers: { 'proxy-authorization': basic('mara:secret') } }),
  );
});
