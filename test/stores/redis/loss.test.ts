// Redis loses some of what it was told. No header may pass twice, and clients go on without a prompt.
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis as Upstash } from '@upstash/redis';
import { createClient } from 'redis';
import { createClient as createClient4 } from 'redis4';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { redisStore } from '../../../src/index.js';
import { readParams, sign } from '../../helpers/client.js';
import { ROOT } from '../../helpers/files.js';
import { connectTo, emptyRedis, redisProgram } from '../../helpers/fleet.js';
import { CLIENTS, VIA_SENTINEL, follow, startSentinel } from '../../helpers/redis.js';
import { RELEASES, loadRelease, needHistory } from '../../helpers/release.js';
import {
  SECRET,
  expectPassed,
  expectRefused,
  fakeRequest,
  makeAuth,
  site,
  warnings,
} from '../../helpers/site.js';
import { newNonce } from '../contract.js';

const PATIENTLY = { timeout: 30_000, interval: 100 };
const on = (client, options?) => site({ store: redisStore(client), secret: SECRET, ...options });

/** A `redis-cli` line of docs/deployment.md, as words. */
function documented(start) {
  const page = readFileSync(join(ROOT, 'docs/deployment.md'), 'utf8');
  const [, line] = new RegExp(`redis-cli (${start}[^\`\n]*)`).exec(page);
  return line.split(' ').map((word) => word.replaceAll("'", ''));
}

const smallRedis = (context, policy) =>
  emptyRedis(context, ['--maxmemory', '4mb', '--maxmemory-policy', policy]);

async function stopEvicting(server) {
  await server.command(...documented('CONFIG SET maxmemory-policy'));
  await server.command('CONFIG', 'SET', 'maxmemory', 0);
}

/** Two used headers: `save` runs between them, so the second is what gets lost. */
async function useAround(app, save) {
  const challenge = await app.challenge();
  const [kept, lost] = [1, 2].map((nc) => sign(challenge, { nc }));
  expectPassed(await app.send({ authorization: kept }));
  await save();
  expectPassed(await app.send({ authorization: lost }));
  return lost;
}

async function expectStaleThenRecovery(app, authorization) {
  let response;
  await vi.waitFor(
    async () => expect((response = await app.send({ authorization })).status).not.toBe(500),
    PATIENTLY,
  );
  expectRefused(response, 401, 'stale');
  expectPassed(await app.send({ authorization: sign(response.challenge) }));
}

/** Redis's TIME, moved inside the script, because a test cannot set the machine's clock. */
function withClock(client) {
  const shift = { seconds: 0 };
  const real = client.eval.bind(client);
  client.evalsha = client.evalSha = undefined;
  client.eval = (script, ...rest) =>
    real(script.replace("redis.call('TIME')", `$& time[1] = time[1] + ${shift.seconds}`), ...rest);
  return shift;
}

describe.each(Object.keys(CLIENTS))('through %s', (library) => {
  const connect = (server, options?) => connectTo(library, server, options);

  it.for(['the same', 'a new'])('a restart from a snapshot, seen by %s process', async (which, context) => {
    const server = await emptyRedis(context);
    const client = await connect(server);
    const app = await on(client);
    const lost = await useAround(app, () => server.command('SAVE'));
    await server.kill();
    await server.start();
    await expectStaleThenRecovery(which === 'a new' ? await on(await connect(server)) : app, lost);
  });

  it('a restart from a snapshot that has no `server` key', async (context) => {
    const server = await emptyRedis(context);
    const app = await on(await connect(server));
    const lost = await useAround(app, () =>
      server.command('DEL', 'digest-auth:{v1}:server').then(() => server.command('SAVE')),
    );
    await server.kill();
    await server.start();
    await expectStaleThenRecovery(app, lost);
  });

  it('a lagging replica is promoted', async (context) => {
    const [primary, replica] = [await emptyRedis(context), await emptyRedis(context)];
    await follow(replica, primary);
    const lost = await useAround(await on(await connect(primary)), async () => {
      await vi.waitFor(async () => expect(await replica.command('DBSIZE')).toBe(3), PATIENTLY);
      await replica.command('REPLICAOF', '127.0.0.1', 1);
    });
    await replica.command('REPLICAOF', 'NO', 'ONE');
    await expectStaleThenRecovery(await on(await connect(replica)), lost);
  });

  it('a primary takes the data of another, and is promoted again', async (context) => {
    const [first, second] = [await emptyRedis(context), await emptyRedis(context)];
    await follow(second, first);
    const app = await on(await connect(first));
    const lost = await useAround(app, async () => {
      await vi.waitFor(async () => expect(await second.command('DBSIZE')).toBe(3), PATIENTLY);
      await second.command('REPLICAOF', 'NO', 'ONE');
    });
    await follow(first, second);
    await first.command('REPLICAOF', 'NO', 'ONE');
    await expectStaleThenRecovery(app, lost);
  });

  it.for(['planned', 'after a crash'])('a Sentinel failover, %s', async (how, context) => {
    const [primary, replica] = [await emptyRedis(context), await emptyRedis(context)];
    await follow(replica, primary);
    const sentinel = await startSentinel(redisProgram(context), primary);
    onTestFinished(sentinel.stop);
    const { client, close } = await VIA_SENTINEL[library](sentinel.port);
    onTestFinished(close);
    const app = await on(client);
    const lost = await useAround(app, async () => {
      await vi.waitFor(async () => expect(await replica.command('DBSIZE')).toBe(3), PATIENTLY);
      await primary.command('ACL', 'SETUSER', 'default', '-psync', '-sync');
      await primary.command('CLIENT', 'KILL', 'TYPE', 'replica');
    });
    if (how === 'planned')
      await vi.waitFor(() => sentinel.command('SENTINEL', 'FAILOVER', 'digest'), PATIENTLY);
    else await primary.kill();

    await vi.waitFor(
      async () =>
        expect(await app.send({ authorization: lost })).toMatchObject({ refusal: { reason: 'stale' } }),
      PATIENTLY,
    );
    await expectStaleThenRecovery(app, lost);
  });

  it.for([false, true])(
    "Redis's clock steps back after a key has expired; a new process: %s",
    async (fresh, context) => {
      const server = await emptyRedis(context);
      let client = await connect(server);
      const shift = withClock(client);
      let app = await on(client);
      const { authorization } = await app.login();
      shift.seconds = 400;
      await server.command('DEL', `digest-auth:{v1}:${readParams(authorization).nonce}`);
      await sleep(1100);
      if (fresh) expectPassed(await app.login());
      else await app.challenge();
      shift.seconds = 0;
      if (fresh) app = await on((client = await connect(server)));
      await sleep(1100);
      await app.challenge();
      await expectStaleThenRecovery(app, authorization);

      const { nonce } = readParams((await app.login()).authorization);
      expect(await server.command('TTL', `digest-auth:{v1}:${nonce}`)).toBeCloseTo(330, -1);
      const store = redisStore(client);
      const old = await newNonce(store);
      expect(
        await store.claim({ ...old, issuedAt: old.issuedAt - 400_000, expiresAt: old.issuedAt - 100_000 }, 1),
      ).toBe('stale');
    },
  );

  it.for(['allkeys-lru', 'allkeys-random', 'volatile-ttl'])('evictions under %s', async (policy, context) => {
    const seen = warnings();
    const server = await smallRedis(context, policy);
    const app = await on(await connect(server));
    const used = [];
    for (let i = 0; i < 30; i++) used.push((await app.login()).authorization);
    const cache = await connectTo('ioredis', server);
    const evicted = async () =>
      30 - (await cache.exists(used.map((header) => `digest-auth:{v1}:${readParams(header).nonce}`)));
    for (let i = 0; (await evicted()) < 10; i++)
      await cache.set(`other${i}`, Buffer.alloc(10_000), 'EX', 9999);

    for (const authorization of used)
      expect(await app.send({ authorization })).toMatchObject({ status: 401, ran: false });
    await vi.waitFor(async () => expectPassed(await app.login()), PATIENTLY);
    expect(seen).toEqual([expect.stringContaining(`maxmemory-policy ${policy}`)]);

    await stopEvicting(server);
    for (const authorization of used) expect((await app.send({ authorization })).ran).toBe(false);
  });

  it.for(['the same', 'a new'])(
    'the list of used nonces is evicted too, and then evictions are turned off, seen by %s process',
    async (which, context) => {
      warnings();
      const server = await smallRedis(context, 'volatile-ttl');
      const [app, cache] = [await on(await connect(server)), await connectTo('ioredis', server)];
      const { authorization } = await app.login();
      const key = `digest-auth:{v1}:${readParams(authorization).nonce}`;
      while (await cache.exists(key)) await cache.set(randomUUID(), Buffer.alloc(10_000), 'EX', 9999);
      // An allkeys policy takes this key only by chance.
      expect(await cache.del('digest-auth:{v1}:used')).toBe(1);

      await stopEvicting(server);
      await expectStaleThenRecovery(which === 'a new' ? await on(await connect(server)) : app, authorization);
    },
  );

  it('an ACL user with the rights in the docs works on a Redis that used to evict', async (context) => {
    const server = await smallRedis(context, 'allkeys-lru');
    const cache = await connectTo('ioredis', server);
    for (let i = 0; i < 600; i++) await cache.set(`other${i}`, Buffer.alloc(10_000));
    expect(await cache.info('stats')).toMatch(/evicted_keys:[1-9]/);
    await stopEvicting(server);
    await server.command(...documented('ACL SETUSER'));
    const app = await on(await connect(server, { username: 'digest', password: 'PASSWORD' }));
    expectRefused(await app.send({ authorization: await useAround(app, () => {}) }), 401, 'replay');
  });

  it("the evictions of other apps' keys make no nonce stale", async (context) => {
    warnings();
    const server = await smallRedis(context, 'volatile-ttl');
    const [app, cache] = [await on(await connect(server)), await connectTo('ioredis', server)];
    const challenge = await app.challenge();
    for (let i = 0; i < 600; i++) await cache.set(`other${i}`, Buffer.alloc(10_000), 'EX', 60);
    expect(await cache.info('stats')).toMatch(/evicted_keys:[1-9]/);
    expectPassed(await app.send({ authorization: sign(challenge) }));
  });

  it('an ACL user with the rights in the docs notices a loss', async (context) => {
    const seen = warnings();
    const server = await emptyRedis(context);
    await server.command(...documented('ACL SETUSER'));
    const app = await on(await connect(server, { username: 'digest', password: 'PASSWORD' }));
    const lost = await useAround(app, () => server.command('SAVE'));
    expectRefused(await app.send({ authorization: lost, path: '/moved' }), 401, 'uri-mismatch');
    await server.kill();
    await server.start();
    await server.command(...documented('ACL SETUSER'));
    await expectStaleThenRecovery(app, lost);
    expect(seen).toEqual([]);
  });

  it('an ACL user with the rights that 75a8c87 documented works, with no warning', async (context) => {
    const seen = warnings();
    const server = await emptyRedis(context);
    await server.command(...documented('ACL SETUSER'), '-evalsha');
    const app = await on(await connect(server, { username: 'digest', password: 'PASSWORD' }));
    expectRefused(await app.send({ authorization: await useAround(app, () => {}) }), 401, 'replay');
    expect(seen).toEqual([]);
  });

  it('an ACL user without INFO works, with one warning and the remedy in the docs', async (context) => {
    const seen = warnings();
    const server = await emptyRedis(context);
    await server.command(...documented('ACL SETUSER'), '-info');
    const app = await on(
      await connect(server, { username: 'digest', password: 'PASSWORD', enableReadyCheck: false }),
    );
    const used = await useAround(app, () => {});
    expectRefused(await app.send({ authorization: used }), 401, 'replay');
    await server.command(...documented('DEL'));
    await expectStaleThenRecovery(app, used);
    expect(seen).toEqual([expect.stringContaining('+info')]);
  });

  it.for([
    ['down', (server) => server.kill().then(() => sleep(100)), (server) => server.start(), /not connected/],
    [
      'frozen',
      async (server, verify) => {
        server.signal('SIGSTOP');
        await Promise.allSettled(Array.from({ length: 100 }, verify));
        await sleep(50);
      },
      (server) => server.signal('SIGCONT'),
      /not answered/,
      // One script call a second, of up to 128 logins, still goes through to see whether Redis is back.
      2,
    ],
  ])(
    'while Redis is %s, 5,000 logins fail without being queued',
    async ([, takeAway, bringBack, message, probes = 0], context) => {
      const server = await emptyRedis(context);
      const client = await connect(server);
      const auth = makeAuth({ store: redisStore(client), secret: SECRET });
      const offer = async () => (await auth.verify(fakeRequest())).headers['WWW-Authenticate'];
      const challenge = await offer();
      let nc = 0;
      const verify = () => auth.verify(fakeRequest(sign(challenge, { nc: ++nc })));
      await takeAway(server, verify);

      const sent = ['eval', library === 'redis' ? 'evalSha' : 'evalsha'].map((name) =>
        vi.spyOn(client, name),
      );
      const errors = await Promise.all(
        Array.from({ length: 5000 }, () => verify().catch((error) => error.message)),
      );
      // A probe runs out of time, and on a busy machine so do logins that wait while this loop makes the others.
      const causes = new Set(errors.filter((text) => !/within 2 s/.test(text)));
      expect([...causes]).toEqual([expect.stringMatching(message)]);
      expect(sent.flatMap((spy) => spy.mock.calls).length).toBeLessThanOrEqual(probes);
      await bringBack(server);
      await vi.waitFor(
        async () => expect((await auth.verify(fakeRequest(sign(await offer())))).ok).toBe(true),
        PATIENTLY,
      );
    },
  );

  it.for(RELEASES)('shares one Redis with processes of release %s', async (commit, context) => {
    needHistory(context);
    const [server, release] = [await emptyRedis(context), await loadRelease(commit)];
    const old = release.digestAuth({
      realm: 'staff',
      provider: () => ({ password: 'secret' }),
      secret: SECRET,
      store: release.redisStore(await connect(server)),
    });
    const offer = async (auth) => (await auth.verify(fakeRequest())).headers['WWW-Authenticate'];
    const judge = async (auth, challenge, nc) =>
      (await auth.verify(fakeRequest(sign(challenge, { nc })))).reason ?? 'ok';
    const before = await offer(old);
    expect(await judge(old, before, 1)).toBe('ok');

    const upgraded = makeAuth({ store: redisStore(await connect(server)), secret: SECRET });
    const after = await offer(upgraded);
    const steps = [
      [upgraded, before, 1],
      [upgraded, before, 2],
      [old, before, 2],
      [old, after, 1],
      [upgraded, after, 1],
    ];
    const results = [];
    for (const step of steps) results.push(await judge(...step));
    expect(results).toEqual(['replay', 'ok', 'replay', 'ok', 'replay']);
  });
});

it('works with redis 4 in legacy mode', async (context) => {
  const client = createClient4({ url: (await emptyRedis(context)).url, legacyMode: true }).on(
    'error',
    () => {},
  );
  await client.connect();
  onTestFinished(() => client.disconnect());
  const app = await on(client);
  expectRefused(await app.send({ authorization: await useAround(app, () => {}) }), 401, 'replay');
});

it("refuses legacy() and Upstash's client at start-up", () => {
  expect(() => redisStore(createClient().legacy())).toThrow(/legacy\(\)/);
  expect(() => redisStore(new Upstash({ url: 'https://127.0.0.1:1', token: 'none' }))).toThrow(/Upstash/);
});
