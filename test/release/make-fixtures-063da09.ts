// Writes test/fixtures/release with the released build itself: tsx test/release/make-fixtures-063da09.ts ITS_DIST_FOLDER
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sign } from '../helpers/client.js';
import { find, mustRun } from '../helpers/programs.js';
import { CLIENTS, startRedis } from '../helpers/redis.js';

const dist = process.argv[2];
const { digestAuth, redisStore } = await import(join(dist, 'index.mjs'));
const users = join(import.meta.dirname, '../fixtures/release/users');

const commands = [
  ['secret', '-c', '--algorithm', 'MD5,SHA-256', 'staff', 'mara'],
  ['guest pass', 'staff:8080', 'mara'],
  ['pässword', 'staff', 'zoë'],
  ['a:b', '--algorithm', 'SHA-256', 'Büro "1"', 'LAB\\kim two'],
];
for (const [input, ...args] of commands) {
  await mustRun(process.execPath, [join(dist, 'cli.mjs'), ...args.toSpliced(-2, 0, users)], { input });
}

const redis = await startRedis(find('redis-server'));
const { client, close } = await CLIENTS.redis(redis.url);
const base = { realm: 'staff', secret: 'sixteen bytes or more', nonceLifetime: -1 };
const request = (authorization?) => ({ method: 'GET', url: '/', headers: { authorization } });
const logins = [];
for (const options of [
  base,
  { ...base, algorithm: 'SHA-256-sess', userhash: true, domain: '/a/', opaque: 'o', authInfo: true },
  { ...base, nonceFormat: { encoding: 'base64url' } },
]) {
  const auth = digestAuth({ ...options, provider: users, store: redisStore(client) });
  const challenge = (await auth.verify(request())).headers['WWW-Authenticate'];
  const outcomes = [];
  for (const nc of [1, 2, 63]) outcomes.push(await auth.verify(request(sign(challenge, { nc }))));
  logins.push({ options, challenge, outcome: outcomes[0] });
}
const keys = {};
for (const key of (await client.keys('*')).sort()) keys[key] = await client.get(key);
writeFileSync(`${users}.json`, `${JSON.stringify({ commands, logins, keys }, null, 2)}\n`);
close();
await redis.stop();
