import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { Cluster, Redis } from 'ioredis';
import { RESP_TYPES, createClient, createCluster } from 'redis';
import { afterAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { redisStore } from '../../../src/index.js';
import { readParams, sign } from '../../helpers/client.js';
import { connectTo, emptyRedis, redisProgram } from '../../helpers/fleet.js';
import { reservePort } from '../../helpers/programs.js';
import { CLIENTS, startRedis } from '../../helpers/redis.js';
import {
  SECRET,
  expectError,
  expectPassed,
  expectRefused,
  fakeRequest,
  makeAuth,
  shiftClock,
  site,
} from '../../helpers/site.js';
import { newNonce, storeContract } from '../contract.js';

describe.each(Object.keys(CLIENTS))('through %s', (library) => {
  const connect = (server, options?) => connectTo(library, server, options);
  const instance = async (server, options) =>
    site({ store: redisStore(await connect(server)), secret: SECRET, ...options });

  async function pair(context, options) {
    const server = await emptyRedis(context);
    return [server, await instance(server, options), await instance(server, options)];
  }

  async function expectLoginAcross(from, to) {
    const authorization = sign(await from.challenge());
    expectPassed(await to.send({ authorization }));
    return authorization;
  }

  describe('the store contract', () =>
    storeContract(async (context) => redisStore(await connect(await emptyRedis(context)))));

  it('passes the very first login on another instance, and its replay on neither', async (context) => {
    const [, a, b] = await pair(context);
    const authorization = await expectLoginAcross(a, b);
    for (const app of [a, b]) expectRefused(await app.send({ authorization }), 401, 'replay');
    expectRefused(await a.send({ authorization, path: '/moved' }), 401, 'uri-mismatch');
  });

  it('needs a secret, and stops a replay behind an instance with a local store', async (context) => {
    const store = redisStore(await connect(await emptyRedis(context)));
    expect(() => makeAuth({ store })).toThrow('secret must be set when the store is shared');

    const [shared, ...locals] = [{ store }, {}, {}].map((more) => makeAuth({ secret: SECRET, ...more }));
    await sleep(20);
    const authorization = sign((await shared.verify(fakeRequest())).headers['WWW-Authenticate']);
    const reasons = [];
    for (const local of locals) {
      const req = fakeRequest(authorization);
      reasons.push([(await local.verify(req)).reason, (await shared.verify(req)).reason]);
    }
    expect(reasons).toEqual([
      [undefined, undefined],
      [undefined, 'replay'],
    ]);
  });

  it('rotates secrets with no prompt', async (context) => {
    const server = await emptyRedis(context);
    const next = 'the secret that comes next';
    const stages = [SECRET, [SECRET, next], [next, SECRET], next];
    const apps = await Promise.all(stages.map((secret) => instance(server, { secret })));
    for (let i = 1; i < apps.length; i++) {
      await expectLoginAcross(apps[i - 1], apps[i]);
      await expectLoginAcross(apps[i], apps[i - 1]);
    }
    expectRefused(await apps[3].send({ authorization: sign(await apps[0].challenge()) }), 401, 'stale');
  });

  it.for([5000, -5000, 3_600_000])(
    'is unharmed by an issuer whose clock is off by %i ms',
    async (skew, context) => {
      const server = await emptyRedis(context);
      shiftClock(skew);
      const challenge = await (await instance(server)).challenge();
      shiftClock(-skew);
      const other = await instance(server);
      expectPassed(await other.send({ authorization: sign(challenge) }));
      await server.command('FLUSHALL');
      expectRefused(await other.send({ authorization: sign(challenge) }), 401, 'stale');
    },
  );

  it('expires nonces', async (context) => {
    const [, a, b] = await pair(context, { nonceLifetime: 0.2 });
    const challenge = await a.challenge();
    await sleep(300);
    expectRefused(await b.send({ authorization: sign(challenge) }), 401, 'stale');
  });

  it('takes one round trip for an accepted request, and writes nothing for a refused one', async (context) => {
    const server = await emptyRedis(context);
    const client = await connect(server);
    const app = await site({ store: redisStore(client), secret: SECRET });
    const challenge = await app.challenge();
    const writes = async () =>
      /rdb_changes_since_last_save:(\d+)/.exec(await server.command('INFO', 'persistence'))[1];
    const before = await writes();
    await sleep(1100);
    for (const changes of [{ password: 'x' }, { username: 'x' }, { uri: '/x' }, { nonce: 'x' }]) {
      expect((await app.send({ authorization: sign(challenge, changes) })).ran).toBe(false);
    }
    expect(await writes()).toBe(before);

    expectPassed(await app.login());
    await sleep(1100);
    await server.command('CONFIG', 'RESETSTAT');
    for (const nc of [1, 2, 3]) expectPassed(await app.send({ authorization: sign(challenge, { nc }) }));
    expect(await server.command('INFO', 'commandstats')).toMatch('cmdstat_evalsha:calls=3,');
  });

  it('keeps a small key that expires for each nonce, under its prefix', async (context) => {
    const server = await emptyRedis(context);
    const store = redisStore(await connect(server), { prefix: 'app:' });
    const [brief, lasting] = [await newNonce(store, 5000), await newNonce(store, Infinity)];
    for (let count = 0; count < 2 ** 32; count = count * 2 + 1) await store.claim(brief, count);
    await store.claim(lasting, 1);
    const keys = [brief.id, lasting.id, 'since', 'server'].map((name) => `app:{v1}:${name}`);
    expect((await server.command('KEYS', '*')).sort()).toEqual(keys.toSorted());
    expect(await server.command('STRLEN', keys[0])).toBeLessThan(72);
    expect(await server.command('PEXPIRETIME', keys[0])).toBe(Math.ceil(brief.expiresAt + 30_000));
    expect(await server.command('TTL', keys[1])).toBeCloseTo(86_400, -2);
  });

  it('calls a nonce stale if its key may have expired, or if it is from the future', async (context) => {
    const server = await emptyRedis(context);
    await server.command('SET', 'digest-auth:{v1}:since', '1');
    const store = redisStore(await connect(server));
    const { id, issuedAt: now } = await newNonce(store);
    const claim = (issued, expires) =>
      store.claim({ id, issuedAt: now + issued, expiresAt: now + expires }, 1);
    expect(await claim(-100_000, -31_000)).toBe('stale');
    expect(await claim(-86_400_001, Infinity)).toBe('stale');
    expect(await claim(60_000, 300_000)).toBe('stale');
    expect(await claim(-100_000, -1000)).toBe('first');
  });

  // Running fleets hold keys in this form. A later release must go on reading it.
  it('reads keys in format v1', async (context) => {
    const server = await emptyRedis(context);
    await server.command(
      'MSET',
      'digest-auth:{v1}:since',
      '1700000000000.000',
      'digest-auth:{v1}:n',
      '[6,-2147483648,0,0,0,1]',
    );
    const store = redisStore(await connect(server));
    const nonce = { ...(await newNonce(store)), id: 'n' };
    const results = await Promise.all([1, 2, 63, 3].map((count) => store.claim(nonce, count)));
    expect(results).toEqual(['replay', 'replay', 'replay', 'next']);
  });

  describe('faults', () => {
    async function expectRecovery(a, b, used) {
      for (const app of [a, b]) {
        await vi.waitFor(async () => expectPassed(await app.login()), { timeout: 20_000, interval: 100 });
        expect(await app.send({ authorization: used })).toMatchObject({ status: 401, ran: false });
      }
      await expectLoginAcross(a, b);
    }

    it('FLUSHALL: a used header is stale, and a new login passes', async (context) => {
      const [server, a, b] = await pair(context);
      const authorization = await expectLoginAcross(a, b);
      await server.command('FLUSHALL');
      const stale = await b.send({ authorization });
      expectRefused(stale, 401, 'stale');
      expectPassed(await a.send({ authorization: sign(stale.challenge) }));
      await expectRecovery(a, b, authorization);
    });

    it('FLUSHALL on a quiet site: the next login passes at the first try', async (context) => {
      const [server, a, b] = await pair(context);
      await expectLoginAcross(a, b);
      await server.command('FLUSHALL');
      await sleep(1100);
      await expectLoginAcross(a, b);
    });

    it('SCRIPT FLUSH: nothing changes', async (context) => {
      const [server, a, b] = await pair(context);
      const authorization = await expectLoginAcross(a, b);
      await server.command('SCRIPT', 'FLUSH');
      expectRefused(await a.send({ authorization }), 401, 'replay');
      expectPassed(await a.login({ nonce: readParams(authorization).nonce, nc: 2 }));
    });

    it.for([
      ['killed and restarted empty', (server) => server.kill(), (server) => server.start()],
      ['frozen', (server) => server.signal('SIGSTOP'), (server) => server.signal('SIGCONT')],
    ])('%s: requests end in errors, then logins work again', async ([, takeAway, bringBack], context) => {
      const [server, a, b] = await pair(context);
      const authorization = await expectLoginAcross(a, b);
      await takeAway(server);
      for (const response of await Promise.all([a.send({ authorization }), b.login()])) {
        expectError(response, /within 2 s|^redisStore: /);
      }
      expectRefused(await a.send(), 401, 'missing');
      await bringBack(server);
      await expectRecovery(a, b, authorization);
    });

    it('out of memory: requests end in errors', async (context) => {
      const [server, a] = await pair(context);
      const challenge = await a.challenge();
      await server.command('CONFIG', 'SET', 'maxmemory', '1');
      expectError(await a.send({ authorization: sign(challenge) }), /OOM/);
    });
  });
});

describe('client settings', () => {
  const ignore = () => {};

  it.for([
    ['redis, RESP2', (url) => createClient({ url, RESP: 2 })],
    ['redis, RESP3', (url) => createClient({ url, RESP: 3 })],
    [
      'redis, Buffer replies',
      (url) => createClient({ url }).withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer }),
    ],
    [
      'ioredis, lazy and prefixed',
      (url) => new Redis(url, { lazyConnect: true, keyPrefix: 'x:', stringNumbers: true }),
    ],
    ['ioredis, no offline queue', (url) => new Redis(url, { lazyConnect: true, enableOfflineQueue: false })],
  ])('%s, connected after the store was made', async ([, create], context) => {
    const client = create((await emptyRedis(context)).url);
    const app = await site({ store: redisStore(client), secret: SECRET });
    await client.on('error', ignore).connect();
    onTestFinished(() => (client.destroy ?? client.disconnect).call(client));
    const { authorization, ...response } = await app.login();
    expectPassed(response);
    expectRefused(await app.send({ authorization, path: '/moved' }), 401, 'uri-mismatch');
  });

  it('keeps a wrong Redis password out of the error', async (context) => {
    const server = await emptyRedis(context, ['--requirepass', 'right']);
    const client = new Redis(server.url, { password: 'hush-hush', lazyConnect: true }).on('error', ignore);
    onTestFinished(() => client.disconnect());
    const error = await redisStore(client)
      .seen({ id: 'n' })
      .catch((thrown) => thrown);
    expect(error.message).toMatch(/WRONGPASS/);
    expect(inspect(error, { depth: 9 })).not.toContain('hush-hush');
  });

  it('ends in an error for a reply that it does not know', async () => {
    expectError(
      await (await site({ store: redisStore({ eval: async () => 'OK' }), secret: SECRET })).login(),
      /reply/,
    );
  });
});

describe('on a Redis Cluster of three', () => {
  const servers = [];
  afterAll(() => Promise.all(servers.map((server) => server.stop())));

  async function startCluster(program) {
    let firstBus;
    for (const slots of [
      [0, 5000],
      [5001, 11000],
      [11001, 16383],
    ]) {
      const bus = await reservePort();
      const server = await startRedis(program, ['--cluster-enabled', 'yes', '--cluster-port', bus]);
      servers.push(server);
      await server.command('CLUSTER', 'ADDSLOTSRANGE', ...slots);
      await server.command('CLUSTER', 'MEET', '127.0.0.1', servers[0].port, (firstBus ??= bus));
    }
    for (const server of servers) {
      await vi.waitFor(
        async () => expect(await server.command('CLUSTER', 'INFO')).toMatch('state:ok'),
        30_000,
      );
    }
  }

  let started;
  describe.each(['redis', 'ioredis'])('through %s', (library) =>
    storeContract(async (context) => {
      const program = redisProgram(context);
      await (started ??= startCluster(program));
      const [{ url, port }] = servers;
      const client =
        library === 'redis'
          ? createCluster({ rootNodes: [{ url }] })
          : new Cluster([{ host: '127.0.0.1', port }]);
      await (library === 'redis' ? client.connect() : once(client, 'ready'));
      onTestFinished(() => (library === 'redis' ? client.destroy() : client.disconnect()));
      return redisStore(client, { prefix: `${library} ${context.task.id}:` });
    }),
  );
});
