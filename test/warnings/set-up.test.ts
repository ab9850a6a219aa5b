// Set-ups that start, but cannot do what was meant. Each gets one warning, and the right set-up beside it none.
import { appendFileSync } from 'node:fs';
import express from 'express';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { describe, expect, it } from 'vitest';
import { digestAuth, ha1, keyValue, memoryStore, setPassword, staticUsers } from '../../src/index.js';
import { basic, login, send } from '../helpers/client.js';
import { entry, tempFile } from '../helpers/files.js';
import { listen, makeAuth, shiftClock, site, warnings } from '../helpers/site.js';

const fileOf = (...lines) => tempFile(`${lines.join('\n')}\n`);
const long = (name) => entry(name, 'secret', 'staff', 'SHA-256');
const one = (pattern) => [expect.stringMatching(pattern)];

describe('throttle', () => {
  const limit = () => ({ throttle: { limiter: new RateLimiterMemory({ points: 5, duration: 60 }) } });
  const handOn = {
    respond: (refusal, req, res, next) => (refusal.reason === 'missing' ? res.end() : next()),
  };

  it.each([
    [
      'only the second instance',
      [{}, limit()],
      one(/throttle counts no guesses.*Give throttle to the first/),
    ],
    ['the first', [limit(), {}], []],
    ['the first and the third', [limit(), {}, limit()], []],
    ['the second, after one that hands refusals on', [handOn, limit()], []],
    ['the second, after one for another area', [{ only: '/other' }, limit()], []],
  ])('on %s', async (_, instances, expected) => {
    for (const ask of [login, (port) => send(port, { authorization: basic('mara:secret') })]) {
      const [said, store] = [warnings(), memoryStore()];
      const auths = instances.map((options) => makeAuth({ store, basic: () => true, ...options }));
      const port = await listen(express().use(auths, (req, res) => res.end()));
      for (let i = 0; i < 2; i++) expect((await ask(port)).status).toBe(200);
      expect(said).toEqual(expected);
    }
  });
});

describe('require', () => {
  const groupFile = () => fileOf('admins: mara', 'empty:');

  it.each([
    [{ groups: ['admnis', 'admins'] }, true, one(/names "admnis", but there is no such group.*spelling/)],
    [{ groups: ['Admins'] }, true, one(/names "Admins".*letter case/)],
    [{ groups: ['admins'] }, false, one(/names "admins".*Set groupFile/)],
    [{ users: ['mara', 'marra'] }, false, one(/names "marra", but no provider has/)],
    [{ users: ['mara'], groups: ['admins', 'empty'] }, true, []],
    [{ users: ['mara'], groups: [] }, false, []],
  ])('with %j, and a group file: %s', (rule, hasFile, expected) => {
    for (const provider of [staticUsers({ mara: 'secret' }), fileOf(entry('mara'))]) {
      const said = warnings();
      makeAuth({ provider, require: rule, groupFile: hasFile ? groupFile() : undefined });
      expect(said).toEqual(expected);
    }
  });

  it('says nothing where a provider may have any user or group', () => {
    const said = warnings();
    for (const other of [() => null, keyValue(new Map())])
      makeAuth({ provider: [fileOf(entry('mara')), other], require: { users: ['lee'], groups: ['dev'] } });
    expect(said).toEqual([]);
  });
});

describe('users who lack a hash', () => {
  const algorithm = ['MD5', 'SHA-256'];

  it('are counted once, for any number of instances', () => {
    const [said, provider] = [warnings(), fileOf(entry('mara'), long('mara'), entry('kim'), entry('lee'))];
    for (let i = 0; i < 2; i++) makeAuth({ provider, algorithm });
    expect(said).toEqual(one(/no SHA-256 hash for 2 users .*--list --missing SHA-256/));
  });

  it('are no cause if that hash is not on offer, or another provider has it', () => {
    const [said, provider] = [warnings(), fileOf(entry('mara'), long('mara'), entry('kim'))];
    makeAuth({ provider });
    makeAuth({ provider: [provider, staticUsers({ kim: 'secret' })], algorithm });
    expect(said).toEqual([]);
  });

  it('are noticed when they are added later', async () => {
    const [said, provider] = [warnings(), fileOf(entry('mara'), long('mara'))];
    const app = await site({ provider, algorithm });
    await app.login({ username: 'nobody' });
    expect(said).toEqual([]);
    appendFileSync(provider, `${entry('kim')}\n`);
    shiftClock(1000);
    for (let i = 0; i < 2; i++) await app.login({ username: 'kim', algorithm: 'SHA-256' });
    expect(said).toEqual(one(/no SHA-256 hash for 1 user /));
  });
});

it('warns of a combining accent wherever a password is given, and does not show it', async () => {
  const said = warnings();
  const [username, password] = ['zoe\u0308', 'hushe\u0301'];
  staticUsers({ mara: password, kim: password });
  staticUsers({ [username]: 'secret' });
  ha1({ username: 'mara', realm: 'staff', password });
  const app = await site({ provider: () => ({ password }) });
  for (let i = 0; i < 2; i++) await app.login();
  staticUsers({ [username.normalize()]: password.normalize() });
  expect(said).toEqual(
    [/^staticUsers: the password/, /^staticUsers: the name/, /^ha1/, /provider/].flatMap(one),
  );
  for (const message of said) expect(message).toMatch(/^(?!.*hush).*has a combining accent/s);
});

describe('a line end', () => {
  it.each(['hush\n', 'hush\r\n', '\ufeffhush'])(
    'in %j gets one warning that does not show it',
    async (password) => {
      const said = warnings();
      staticUsers({ mara: password, kim: password });
      const app = await site({ provider: () => ({ password }) });
      for (let i = 0; i < 2; i++) await app.login();
      await setPassword(tempFile(''), { realm: 'staff', username: 'mara', password });
      expect(said).toEqual([/^staticUsers/, /provider/, /^setPassword/].flatMap(one));
      for (const message of said) expect(message).toMatch(/^(?!.*hush).*call trim\(\)/s);
    },
  );

  it('is noticed in a name and by ha1(), and a space is not taken for one', () => {
    const said = warnings();
    staticUsers({ mara: ' two words ' });
    staticUsers({ 'mara\n': 'secret' });
    ha1({ realm: 'staff', username: 'mara', password: 'secret\n' });
    expect(said).toEqual([/the name "mara\\n"/, /^ha1/].flatMap(one));
  });
});

it('says to call digestAuth with options', async () => {
  const app = express().set('env', 'test').use(digestAuth);
  expect(await send(await listen(app))).toMatchObject({
    status: 500,
    text: expect.stringContaining('Call it with options'),
  });
});

it.each([
  ['file', 'provider'],
  ['users', 'provider'],
  ['AuthUserFile', 'provider'],
  ['AuthName', 'realm'],
  ['msg401', 'respond'],
])("suggests, for another library's option %s, %s", (theirs, ours) => {
  expect(() => makeAuth({ [theirs]: 'x' })).toThrow(`Did you mean ${ours}?`);
});
