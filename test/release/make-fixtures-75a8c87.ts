// Writes test/fixtures/release/75a8c87.json with that release itself: tsx test/release/make-fixtures-75a8c87.ts
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { sign } from '../helpers/client.js';
import { find } from '../helpers/programs.js';
import { CLIENTS, startRedis } from '../helpers/redis.js';
import { loadRelease } from '../helpers/release.js';

const release = await loadRelease('75a8c87');
const dir = mkdtempSync(join(tmpdir(), 'digest-fixtures-'));
const file = join(dir, 'users');
const edits = [
  ['setPassword', { realm: 'staff', username: 'mara', password: 'old', algorithm: ['SHA-256', 'MD5'] }],
  ['setPassword', { realm: 'staff', username: 'gone', password: 'secret' }],
  ['setPassword', { realm: 'Büro:1', username: 'LAB\\zoë two', password: 'pä:ss' }],
  ['setPassword', { realm: 'staff', username: 'mara', password: 'secret' }],
  ['deleteUser', { realm: 'staff', username: 'gone' }],
];
for (const [name, input] of edits) await release[name](file, input);

// Under this policy the release keeps the list `used` too.
const redis = await startRedis(find('redis-server'), ['--maxmemory-policy', 'allkeys-lru']);
const { client, close } = await CLIENTS.ioredis(redis.url);
const options = { realm: 'staff', secret: 'sixteen bytes or more', nonceLifetime: -1, ncCheck: 'header' };
const auth = release.digestAuth({ ...options, provider: file, store: release.redisStore(client) });
const request = (authorization?) => ({ method: 'GET', url: '/', headers: { authorization } });
const challenge = (await auth.verify(request())).headers['WWW-Authenticate'];
await auth.verify(request(sign(challenge)));

const strings = {};
const names = (await client.keys('*')).sort().filter((key) => !key.endsWith(':used'));
for (const key of names) strings[key] = await client.get(key);
const used = (await redis.command('ZRANGE', 'digest-auth:{v1}:used', 0, -1, 'WITHSCORES')).flat().map(String);
const fixture = { edits, users: readFileSync(file, 'utf8'), options, challenge, strings, used };
writeFileSync(
  join(import.meta.dirname, '../fixtures/release/75a8c87.json'),
  `${JSON.stringify(fixture, null, 2)}\n`,
);
close();
await redis.stop();
rmSync(dir, { recursive: true });
