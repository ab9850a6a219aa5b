// What release 75a8c87 added to the stored formats opens whole, and this build writes the same.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as library from 'express-digest-auth';
import { expect, it } from 'vitest';
import { readParams, sign } from '../helpers/client.js';
import { fixture, ha1Of, query, tempDir, tempFile } from '../helpers/files.js';
import { connectTo, emptyRedis } from '../helpers/fleet.js';
import { fakeRequest, warnings } from '../helpers/site.js';

const { edits, users, options, challenge, strings, used } = JSON.parse(
  readFileSync(fixture('release/75a8c87.json'), 'utf8'),
);
const key = (name) => `digest-auth:{v1}:${name}`;

it('reads every user that setPassword stored, with no warning', () => {
  const seen = warnings();
  const provider = library.htdigestFile(tempFile(users));
  for (const [name, password, realm, hash] of [
    ['mara', 'secret', 'staff', 'MD5'],
    ['mara', 'secret', 'staff', 'SHA-256'],
    ['LAB\\zoë two', 'pä:ss', 'Büro:1', 'MD5'],
  ]) {
    expect(provider(query(name, { realm, hash })).ha1).toBe(ha1Of(name, password, realm, hash));
  }
  expect([provider(query('gone')), seen]).toEqual([undefined, []]);
});

it('writes the same user file from the same calls', async () => {
  const file = join(tempDir(), 'users');
  for (const [name, input] of edits) await library[name](file, input);
  expect(readFileSync(file, 'utf8')).toBe(users);
});

/** With `load`, it holds the fixture's keys, as if this very server had written them. */
async function onRedis(context, load?) {
  warnings();
  const server = await emptyRedis(context, ['--maxmemory-policy', 'allkeys-lru']);
  const info = await server.command('INFO');
  const id = ['run_id', 'master_replid'].map((name) => info.match(`\n${name}:(\\w+)`)[1]).join('/');
  await load?.(server, id);
  const store = library.redisStore(await connectTo('redis', server));
  const auth = library.digestAuth({ ...options, provider: tempFile(users), store });
  const judge = async (offer, changes?) =>
    (await auth.verify(fakeRequest(sign(offer, changes)))).reason ?? 'ok';
  return { server, id, auth, judge };
}

async function loadKeys(server, id?) {
  for (const [name, value] of Object.entries(strings))
    await server.command('SET', name, id && name === key('server') ? value.replace(/^\S+/, id) : value);
  for (let i = 0; i < used.length; i += 2) await server.command('ZADD', key('used'), used[i + 1], used[i]);
}

it("goes on with the released keys, those of ncCheck: 'header' among them", async (context) => {
  const { server, judge } = await onRedis(context, loadKeys);
  expect(await judge(challenge)).toBe('replay');
  expect(await server.command('GET', key('since'))).toBe(strings[key('since')]);
});

it('learns from the released `server` key that this is another Redis', async (context) => {
  const { judge } = await onRedis(context, (server) => loadKeys(server));
  expect(await judge(challenge)).toBe('stale');
});

it('writes the same keys for the same login', async (context) => {
  const { server, id, auth, judge } = await onRedis(context);
  const offer = (await auth.verify(fakeRequest())).headers['WWW-Authenticate'];
  expect(await judge(offer)).toBe('ok');

  const shape = (text) => text.replace(/\w{40,}/g, 'ID').replace(/\d{13}(\.\d+)?/g, 'TIME');
  const names = (await server.command('KEYS', '*')).filter((name) => name !== key('used'));
  const values = await server.command('MGET', ...names);
  expect(names.map((name, i) => shape(`${name} ${values[i]}`)).sort()).toEqual(
    Object.entries(strings)
      .map((pair) => shape(pair.join(' ')))
      .sort(),
  );
  expect(await server.command('GET', key('server'))).toMatch(`${id} `);
  const list = (await server.command('ZRANGE', key('used'), 0, -1, 'WITHSCORES')).flat().map(String);
  expect(list.map(shape)).toEqual(used.map(shape));
  expect(list).toContain(key(readParams(offer).nonce));
});
