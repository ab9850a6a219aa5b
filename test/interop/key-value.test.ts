import { EventEmitter } from 'node:events';
import KeyvRedis from '@keyv/redis';
import { ClassicLevel } from 'classic-level';
import { Keyv } from 'keyv';
import { Keyv as Keyv6 } from 'keyv6';
import level7 from 'level7';
import { open as openLmdb } from 'lmdb';
import { expect, it, onTestFinished, vi } from 'vitest';
import { keyValue, staticUsers } from '../../src/index.js';
import { basic, hash } from '../helpers/client.js';
import { ha1Of, tempDir } from '../helpers/files.js';
import { connectTo, emptyRedis } from '../helpers/fleet.js';
import { expectError, expectPassed, expectRefused, fakeRequest, makeAuth, site } from '../helpers/site.js';

const ENTRIES = [
  ['mara:staff', `${ha1Of('mara')}:admins, dev:a comment`],
  ['mara:staff:SHA-256', ha1Of('mara', 'secret', 'staff', 'SHA-256')],
  [hash('MD5', 'mara:staff'), 'mara'],
];

async function level(valueEncoding) {
  const db = new ClassicLevel(tempDir(), { valueEncoding });
  onTestFinished(() => db.close());
  await db.batch(ENTRIES.map(([key, value]) => ({ type: 'put', key, value })));
  return db;
}

async function redis(context) {
  const server = await emptyRedis(context);
  await server.command('MSET', ...ENTRIES.flat());
  return connectTo('redis', server);
}

async function filled(store, put = store.put) {
  onTestFinished(() => store.close?.());
  for (const pair of ENTRIES) await put.apply(store, pair);
  return store;
}
const keyv = (store) => filled(store, store.set);

it.for([
  ['a Map', () => new Map(ENTRIES)],
  ['LevelDB with text values', () => level('utf8')],
  ['LevelDB with byte values', () => level('view')],
  ['Redis', redis],
  ['Level 7', () => filled(level7(tempDir()))],
  ['LMDB', () => filled(openLmdb({ path: tempDir() }))],
  ['Keyv 5', () => keyv(new Keyv())],
  ['Keyv 6', () => keyv(new Keyv6())],
])('serves users from %s', async ([, open], context) => {
  const app = await site({
    provider: keyValue(await open(context)),
    algorithm: ['MD5', 'SHA-256'],
    userhash: true,
  });
  expect((await app.login()).user.groups).toEqual(['admins', 'dev']);
  expectPassed(await app.login({ algorithm: 'SHA-256' }));
  expectPassed(await app.login({ hashName: true }));
  expectRefused(await app.login({ password: 'wrong' }), 401, 'wrong-password');
  expectRefused(await app.login({ username: 'kim' }), 401, 'unknown-user');
  expectRefused(await app.login({ username: 'kim', hashName: true }), 401, 'unknown-user');
  for (const length of [2000, 5000, 12_000])
    expectRefused(await app.login({ username: 'a'.repeat(length) }), 401, 'unknown-user');
});

it('lets no name reach the key of another realm or user', async () => {
  const store = new Map([
    ...ENTRIES,
    ['kim:eu:staff', ha1Of('kim', 'secret', 'eu:staff')],
    ['a'.repeat(32), 'mara'],
  ]);
  const app = await site({ provider: keyValue(store), userhash: true });
  expectRefused(await app.login({ username: 'kim:eu' }), 401, 'unknown-user');
  for (const username of ['"mara:staff"', 'a'.repeat(32)]) {
    expectRefused(await app.login({ hashName: true, send: { username } }), 401, 'unknown-user');
  }
});

it.each([
  [() => 'not a hash', /32 hex digits/],
  [() => '', /32 hex digits/],
  [() => 42, /text or bytes/],
  [() => Promise.reject(new Error('down')), /down/],
  [() => new Promise(() => {}), /within 2 s/],
  [() => Promise.reject(new Error('the key is too long')), /too long/],
])('ends in an error when get is %s', async (get, message) => {
  expectError(await (await site({ provider: keyValue({ get }) })).login(), message);
});

it("takes older Level's not-found error for an unknown user", async () => {
  const get = () => Promise.reject(Object.assign(new Error(), { code: 'LEVEL_NOT_FOUND' }));
  expectRefused(await (await site({ provider: keyValue({ get }) })).login(), 401, 'unknown-user');
});

function failingMap() {
  const map = new Map();
  return [
    map,
    () =>
      (map.get = () => {
        throw new Error('down');
      }),
  ];
}
const overMap = (Class, options?) => async () => {
  const [store, fail] = failingMap();
  return [await keyv(new Class({ store, ...options }).on('error', () => {})), fail];
};
const overRedis = (fail, options?) => async (context) => {
  const server = await emptyRedis(context);
  const store = await keyv(new Keyv({ store: new KeyvRedis(server.url), ...options }));
  onTestFinished(() => store.store.disconnect(true));
  return [store, () => fail(server)];
};
const closed = (open) => async () => {
  const store = await open();
  return [store, () => store.close()];
};
const denyGet = (server) => server.command('ACL', 'SETUSER', 'default', '-get');

it.for([
  ['Keyv 5', overMap(Keyv)],
  ['Keyv 5 with throwOnErrors', overMap(Keyv, { throwOnErrors: true })],
  ['Keyv 6', overMap(Keyv6)],
  ['Keyv 5 on a Redis that refuses', overRedis(denyGet)],
  ['Keyv 5 without emitErrors on a Redis that refuses', overRedis(denyGet, { emitErrors: false })],
  ['Keyv 5 on a Redis that is gone', overRedis((server) => server.kill())],
  ['a closed Level', closed(() => level('utf8'))],
  ['a closed Level 7', closed(() => filled(level7(tempDir())))],
  ['a closed LMDB', closed(() => filled(openLmdb({ path: tempDir() })))],
])('does not fall through to an old password when %s fails', async ([, open], context) => {
  const [store, fail] = await open(context);
  const app = await site({ provider: [keyValue(store), staticUsers({ mara: 'old', kim: 'old' })] });
  expectPassed(await app.login());
  expectPassed(await app.login({ username: 'kim', password: 'old' }), 'kim');
  await fail();
  for (const response of await Promise.all([1, 2, 3].map(() => app.login({ password: 'old' }))))
    expectError(response);
});

it("leaves the app's own Keyv as it was", async () => {
  const store = await keyv(new Keyv());
  expectPassed(await (await site({ provider: keyValue(store) })).login());
  expect([store.throwOnErrors, store.listeners('error')]).toEqual([false, []]);
});

/** Reports errors as Keyv's adapters do: an event, and then "not there". */
const adapter = (get) => Object.assign(new EventEmitter(), { namespace: 'keyv', get });

it.each([undefined, null])('sees the error behind %s, though another read has ended', async (nothing) => {
  const answers = [];
  const store = adapter(() => new Promise((resolve) => answers.push(resolve)));
  const auth = makeAuth({ provider: [keyValue(store), staticUsers({ mara: 'old' })], basic: () => true });
  const [first, second] = ['secret', 'old'].map((word) => auth.verify(fakeRequest(basic(`mara:${word}`))));
  answers[0](ha1Of('mara'));
  expect((await first).ok).toBe(true);
  store.on('error', () => {}).emit('error', new Error('down'));
  answers[1](nothing);
  await expect(second).rejects.toThrow('keyValue: the store failed: down');
  expect(store.listenerCount('error')).toBe(1);
});

it('answers from a synchronous store without a promise, and leaves no listener on it', () => {
  const store = adapter(() => ha1Of('mara'));
  const next = vi.fn();
  makeAuth({ provider: keyValue(store), basic: () => true })(fakeRequest(basic('mara:secret')), {}, next);
  expect([next.mock.calls, store.listenerCount('error')]).toEqual([[[]], 0]);
});
