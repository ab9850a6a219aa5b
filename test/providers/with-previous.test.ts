import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { beforeEach, expect, it } from 'vitest';
import { explain, htdigestFile, keyValue, staticUsers, withPrevious } from '../../src/index.js';
import { basic, hash, readParams } from '../helpers/client.js';
import { entry, ha1Of, tempFile } from '../helpers/files.js';
import {
  expectError,
  expectPassed,
  expectRefused,
  makeAuth,
  shiftClock,
  site,
  warnings,
} from '../helpers/site.js';

const commonJs = createRequire(import.meta.url)('../../dist/index.cjs');
const [now, before] = [staticUsers({ mara: 'new' }), staticUsers({ mara: 'old', gone: 'old' })];
const LEFTOVER = /"mara" in the realm "staff" is disabled or missing.*--delete/;
const fileOf = (...lines) => tempFile(lines.map((line) => `${line}\n`).join(''));
const copied = (provider) => async (query) => (await provider(query)) && { ...(await provider(query)) };

// The user "gone" draws a warning.
beforeEach(() => void warnings());

async function expectBoth(logIn) {
  const [fresh, old] = [await logIn('new'), await logIn('old')];
  for (const response of [fresh, old]) expectPassed(response);
  expect(['previousPassword' in fresh.user, old.user.previousPassword]).toEqual([false, true]);
  expect((await logIn('other')).refusal.reason).toBe('wrong-password');
}

it.each(['MD5', 'MD5-sess', 'SHA-256', 'SHA-512-256-sess'])(
  'takes both passwords under %s',
  async (algorithm) => {
    const app = await site({
      provider: withPrevious(now, before),
      algorithm,
      userhash: true,
      basic: () => true,
    });
    for (const hashName of [false, true]) await expectBoth((password) => app.login({ password, hashName }));
    await expectBoth((password) => app.send({ authorization: basic(`mara:${password}`) }));
    expectRefused(await app.login({ username: 'gone', password: 'old' }), 401, 'unknown-user');
  },
);

it.each([
  ['paths', () => withPrevious(fileOf(entry('mara', 'new')), fileOf(entry('mara', 'old')))],
  ['lists', () => withPrevious([() => null, now], [fileOf(entry('kim')), async () => ({ password: 'old' })])],
  ['a provider that copies its record', () => copied(withPrevious(now, before))],
  ['the other module format', () => commonJs.withPrevious(now, before)],
  [
    'itself',
    () =>
      withPrevious(
        withPrevious(now, staticUsers({ mara: 'x' })),
        withPrevious(() => ({ password: 'y' }), before),
      ),
  ],
])('works with %s', async (_, provider) => {
  const app = await site({ provider: provider() });
  await expectBoth((password) => app.login({ password }));
});

it('takes an old password with Basic, whichever hash it is stored under', async () => {
  const provider = withPrevious(now, fileOf(entry('mara', 'old', 'staff', 'SHA-256')));
  warnings();
  const app = await site({ provider, algorithm: ['MD5', 'SHA-256'], basic: () => true });
  await expectBoth((password) => app.send({ authorization: basic(`mara:${password}`) }));
});

it("gives current's groups and data, and proves the server with the password that was used", async () => {
  const record = (password) => () => ({ password, groups: [password], data: password });
  const app = await site({ provider: withPrevious(record('new'), record('old')), authInfo: true });
  const { user, headers, authorization } = await app.login({ password: 'old' });
  expect(user).toMatchObject({ groups: ['new'], data: 'new' });
  const { nonce, nc, cnonce } = readParams(authorization);
  const rspauth = hash('MD5', [ha1Of('mara', 'old'), nonce, nc, cnonce, 'auth', hash('MD5', ':/')].join(':'));
  expect(readParams(headers['authentication-info']).rspauth).toBe(rspauth);
});

const disabled = () => fileOf(`mara:staff:!${ha1Of('mara', 'new')}`);
it.each([
  ['a file', disabled],
  ['a key-value store', () => keyValue(new Map([['mara:staff', `!${ha1Of('mara', 'new')}`]]))],
  ['a copied record', () => copied(htdigestFile(disabled()))],
  ['the other module format', () => copied(commonJs.htdigestFile(disabled()))],
])('lets no user in who is disabled in %s', async (_, current) => {
  const app = await site({ provider: [withPrevious(current(), before), before], basic: () => true });
  for (const password of ['new', 'old']) {
    expectRefused(await app.login({ password }), 401, 'unknown-user');
    expect((await app.send({ authorization: basic(`mara:${password}`) })).status).toBe(401);
  }
  expect(await explain(app.auth, { user: 'mara', url: '/' })).toMatchObject({
    status: 401,
    reason: 'unknown-user',
  });
});

it('ends only the old password of a user who is disabled in previous', async () => {
  const app = await site({ provider: withPrevious(now, fileOf(`mara:staff:!${ha1Of('mara', 'old')}`)) });
  expectPassed(await app.login({ password: 'new' }));
  expectRefused(await app.login({ password: 'old' }), 401, 'wrong-password');
});

it('takes one point for a wrong guess, and none for an old password', async () => {
  const throttle = { limiter: new RateLimiterMemory({ points: 2, duration: 60 }) };
  const app = await site({ provider: withPrevious(now, before), throttle });
  const statuses = [];
  for (const password of ['old', 'old', 'old', 'x', 'old', 'x', 'old'])
    statuses.push((await app.login({ password })).status);
  expect(statuses).toEqual([200, 200, 200, 401, 200, 401, 429]);
});

it('ends in an error if previous fails', async () => {
  const app = await site({ provider: withPrevious(now, () => Promise.reject(new Error('down'))) });
  expectError(await app.login({ password: 'new' }), 'down');
});

it.each([
  [[entry('mara')], [], []],
  [[entry('mara')], ['# All have moved.'], []],
  [[entry('mara')], [entry('mara', 'old', 'Staff')], [/no user in the realm "staff"/]],
  [[entry('mara')], [entry('mara'), 'junk'], [/line 2 is skipped/]],
  [[entry('mara', 'new', 'other')], [entry('mara')], [/no user in the realm "staff"/, LEFTOVER]],
  [[entry('kim')], [entry('mara')], [LEFTOVER, /require.users names "mara"/]],
])('with %j and %j, warns %s', async (current, previous, expected) => {
  const said = warnings();
  const auth = makeAuth({
    provider: withPrevious(fileOf(...current), fileOf(...previous)),
    require: { users: ['mara'] },
  });
  await explain(auth, { user: 'nobody', url: '/' });
  expect(said).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
});

it.each([
  [[now], /withPrevious: previous must be a path, a function or a list/],
  [[{ mara: 'secret' }, now], /withPrevious: current must be .* got an object/],
  [[now, []], /withPrevious: previous must be/],
  [[now, 'no such file'], /Cannot read/],
])('does not start with %o', (args, message) => {
  expect(() => withPrevious(...args)).toThrow(message);
});

it.each([
  ['disabled', `mara:staff:!${ha1Of('mara')}`],
  ['deleted', ''],
])('warns once of a user who is %s while the old file has her, whoever logs in next', async (_, line) => {
  const said = warnings();
  const [current, previous] = [0, 1].map(() => fileOf(entry('mara'), entry('kim')));
  const app = await site({ provider: withPrevious(current, previous) });
  writeFileSync(current, `${line}\n${entry('kim')}\n`);
  shiftClock(1001);
  expectPassed(await app.login({ username: 'kim' }), 'kim');
  expect(said).toEqual([expect.stringMatching(LEFTOVER)]);
  expectRefused(await app.login(), 401, 'unknown-user');
  expect(said).toHaveLength(1);
});

it('warns of such a user in any other provider when her name is tried, and of no stranger', async () => {
  const said = warnings();
  const old = keyValue(new Map(['mara', 'kim'].map((name) => [`${name}:staff`, ha1Of(name)])));
  const app = await site({
    provider: withPrevious(({ username }) => (username === 'kim' ? { password: 'x' } : null), old),
  });
  for (const username of ['kim', 'nobody', 'mara', 'mara']) await app.login({ username });
  expect(said).toEqual([expect.stringMatching(LEFTOVER)]);
});

it('does not take a user who only lacks one hash for a missing one', async () => {
  const said = warnings();
  const provider = withPrevious(fileOf(entry('mara')), fileOf(entry('mara', 'old', 'staff', 'SHA-256')));
  await (await site({ provider, algorithm: 'SHA-256' })).login();
  expect(said.join()).not.toMatch(LEFTOVER);
});
