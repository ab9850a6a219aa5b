// What release 063da09 wrote, in test/fixtures/release, opens whole, and this build writes the same.
import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { digestAuth, htdigestFile, redisStore } from 'express-digest-auth';
import { describe, expect, it } from 'vitest';
import { cli } from '../helpers/cli.js';
import { readParams, sign } from '../helpers/client.js';
import { fixture, ha1Of, query, tempDir } from '../helpers/files.js';
import { connectTo, emptyRedis } from '../helpers/fleet.js';
import { fakeRequest, warnings } from '../helpers/site.js';

const users = fixture('release/users');
const { commands, logins, keys } = JSON.parse(readFileSync(`${users}.json`, 'utf8'));
const SINCE = 'digest-auth:{v1}:since';
const keyOf = (challenge) => `digest-auth:{v1}:${readParams(challenge).nonce}`;

it('reads every user of the released command, with no warning', () => {
  const seen = warnings();
  const provider = htdigestFile(users);
  for (const [name, password, realm, hash] of [
    ['mara', 'secret', 'staff', 'MD5'],
    ['mara', 'secret', 'staff', 'SHA-256'],
    ['mara', 'guest pass', 'staff:8080', 'MD5'],
    ['zoë', 'pässword', 'staff', 'MD5'],
    ['LAB\\kim two', 'a:b', 'Büro "1"', 'SHA-256'],
  ]) {
    expect(provider(query(name, { realm, hash })).ha1).toBe(ha1Of(name, password, realm, hash));
  }
  expect(seen).toEqual([]);
});

it('writes the same user file from the same commands', async () => {
  const file = join(tempDir(), 'users');
  for (const [input, ...args] of commands) await cli(args.toSpliced(-2, 0, file), input);
  expect(readFileSync(file)).toEqual(readFileSync(users));
});

describe.each(logins)('with $options', ({ options, challenge, outcome }) => {
  async function onRedis(context, stored) {
    const server = await emptyRedis(context);
    for (const pair of Object.entries(stored)) await server.command('SET', ...pair);
    const client = await connectTo('redis', server);
    return { server, auth: digestAuth({ ...options, provider: users, store: redisStore(client) }) };
  }

  it('takes the released nonce, and gives the same user and headers', async () => {
    const store = { shared: true, claim: () => 'first', seen: () => false };
    const auth = digestAuth({ ...options, provider: users, store });
    expect(await auth.verify(fakeRequest(sign(challenge)))).toStrictEqual(outcome);
  });

  it('spells the challenge and signs its nonce as released', async () => {
    const auth = digestAuth({ ...options, provider: users });
    const ours = (await auth.verify(fakeRequest())).headers['WWW-Authenticate'];
    const [nonce, released] = [ours, challenge].map((text) => readParams(text).nonce);
    expect(ours.replace(nonce, released)).toBe(challenge);

    const encoding = options.nonceFormat?.encoding ?? 'hex';
    const lifetimes = [nonce, released].map((id) => {
      const head = id.slice(0, id.length / 2);
      const mac = createHmac('sha256', options.secret).update(
        `["digest-auth nonce 1","${head}","staff",null]`,
      );
      expect(head + mac.digest().toString(encoding, 0, 16)).toBe(id);
      return Buffer.from(head, encoding).readFloatBE(8);
    });
    expect(lifetimes).toEqual([-1, -1]);
    expect(Buffer.from(nonce, encoding).readDoubleBE(0)).toBeCloseTo(Date.now(), -5);
  });

  it('goes on counting in the released Redis keys', async (context) => {
    const { server, auth } = await onRedis(context, keys);
    const reasons = [];
    for (const nc of [1, 2, 63, 3, 3]) {
      reasons.push((await auth.verify(fakeRequest(sign(challenge, { nc })))).reason);
    }
    expect(reasons).toEqual(['replay', 'replay', 'replay', undefined, 'replay']);
    expect(await server.command('GET', SINCE)).toBe(keys[SINCE]);
  });

  it('writes the same Redis keys for the same counts', async (context) => {
    const { server, auth } = await onRedis(context, {});
    const ours = (await auth.verify(fakeRequest())).headers['WWW-Authenticate'];
    for (const nc of [1, 2, 63]) await auth.verify(fakeRequest(sign(ours, { nc })));
    expect(await server.command('GET', keyOf(ours))).toBe(keys[keyOf(challenge)]);
    expect((await server.command('GET', SINCE)).replace(/\d/g, '0')).toBe(keys[SINCE].replace(/\d/g, '0'));
  });
});
