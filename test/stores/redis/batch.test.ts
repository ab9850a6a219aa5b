// Claims travel to Redis together, and the script by its hash.
import { describe, expect, it } from 'vitest';
import { redisStore } from '../../../src/index.js';
import { sign } from '../../helpers/client.js';
import { connectTo, emptyRedis } from '../../helpers/fleet.js';
import { CLIENTS } from '../../helpers/redis.js';
import { loadRelease, needHistory } from '../../helpers/release.js';
import { SECRET, fakeRequest, makeAuth } from '../../helpers/site.js';
import { newNonce } from '../contract.js';

const callsOf = async (server, command) =>
  Number(
    new RegExp(`cmdstat_${command}:calls=(\\d+)`).exec(await server.command('INFO', 'commandstats'))?.[1] ??
      0,
  );

describe.each(Object.keys(CLIENTS))('through %s', (library) => {
  async function start(context, ...rights) {
    const server = await emptyRedis(context);
    await server.command('ACL', 'SETUSER', 'app', 'on', '>app', '~*', '+@all', ...rights);
    const store = redisStore(await connectTo(library, server, { username: 'app', password: 'app' }));
    return { server, store, nonce: await newNonce(store) };
  }

  it('makes one call for up to 128 claims of a turn', async (context) => {
    const { server, store, nonce } = await start(context);
    await store.claim(nonce, 0);
    await server.command('CONFIG', 'RESETSTAT');
    const results = await Promise.all(Array.from({ length: 300 }, (_, i) => store.claim(nonce, i + 1)));
    expect(results).toEqual(Array(300).fill('next'));
    expect([await callsOf(server, 'evalsha'), await callsOf(server, 'eval')]).toEqual([3, 0]);
  });

  it('fails only the claims that are bad', async (context) => {
    const { server, store, nonce } = await start(context);
    await server.command('LPUSH', 'digest-auth:{v1}:list', 'x');
    await server.command('SET', 'digest-auth:{v1}:text', 'not JSON');
    const claims = [
      ['list', 1],
      ['a', 1],
      ['text', 1],
      ['b', undefined],
      ['a', 1],
    ];
    const results = claims.map(([id, count]) =>
      store.claim({ ...nonce, id }, count).catch(({ message }) => message),
    );
    const error = expect.stringMatching(/^redisStore: /);
    expect(await Promise.all(results)).toEqual([
      expect.stringContaining('WRONGTYPE'),
      'first',
      error,
      expect.stringContaining('count'),
      'replay',
    ]);
  });

  it('tries EVALSHA once if it is denied, and then sends the text', async (context) => {
    const { server, store, nonce } = await start(context, '-evalsha');
    const results = [];
    for (const count of [1, 2, 3, 3]) results.push(await store.claim(nonce, count));
    expect(results).toEqual(['first', 'next', 'next', 'replay']);
    expect(await server.command('INFO', 'commandstats')).toMatch(
      /cmdstat_evalsha:calls=0.*rejected_calls=1,/,
    );
  });

  it('passes a header once that goes to this build and to 75a8c87 together', async (context) => {
    needHistory(context);
    const [{ server, store }, release] = [await start(context), await loadRelease('75a8c87')];
    const old = release.redisStore(await connectTo(library, server));
    const fleet = [
      makeAuth({ store, secret: SECRET }),
      release.digestAuth({
        realm: 'staff',
        provider: () => ({ password: 'secret' }),
        store: old,
        secret: SECRET,
      }),
    ];
    const challenge = (await fleet[0].verify(fakeRequest())).headers['WWW-Authenticate'];
    const passes = async (_, nc) =>
      (await Promise.all(fleet.map((auth) => auth.verify(fakeRequest(sign(challenge, { nc })))))).filter(
        ({ ok }) => ok,
      ).length;
    expect(await Promise.all(Array.from({ length: 100 }, passes))).toEqual(Array(100).fill(1));
  });
});
