import { ClassicLevel } from 'classic-level';
import { expect, it, onTestFinished } from 'vitest';
import { keyValue } from '../../src/index.js';
import { hash } from '../helpers/client.js';
import { ha1Of, tempDir } from '../helpers/files.js';
import { need } from '../helpers/programs.js';
import { CLIENTS, startRedis } from '../helpers/redis.js';
import { expectError, expectPassed, expectRefused, site } from '../helpers/site.js';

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
  const server = await startRedis(need(context, 'redis-server'));
  onTestFinished(server.stop);
  await server.command('MSET', ...ENTRIES.flat());
  const { client, close } = await CLIENTS.redis(server.url);
  onTestFinished(close);
  return client;
}

it.for([
  ['a Map', () => new Map(ENTRIES)],
  ['LevelDB with text values', () => level('utf8')],
  ['LevelDB with byte values', () => level('view')],
  ['Redis', redis],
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
])('ends in an error when get is %s', async (get, message) => {
  expectError(await (await site({ provider: keyValue({ get }) })).login(), message);
});

it("takes older Level's not-found error for an unknown user", async () => {
  const get = () => Promise.reject(Object.assign(new Error(), { code: 'LEVEL_NOT_FOUND' }));
  expectRefused(await (await site({ provider: keyValue({ get }) })).login(), 401, 'unknown-user');
});
