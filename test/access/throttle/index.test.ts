import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { RLWrapperBlackAndWhite, RateLimiterMemory, RateLimiterRedis } from 'rate-limiter-flexible';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { staticUsers } from '../../../src/index.js';
import { basic, sign } from '../../helpers/client.js';
import { connectTo, emptyRedis } from '../../helpers/fleet.js';
import {
  expectError,
  expectPassed,
  expectRefused,
  fakeRequest,
  makeAuth,
  session,
  shiftClock,
} from '../../helpers/site.js';

const FIVE = { points: 5, duration: 60 };
const KEY = '127.0.0.1';
const onRedis = (library) => async (context, options?) => {
  const storeClient = await connectTo(library, await emptyRedis(context));
  return new RateLimiterRedis({ ...FIVE, ...options, storeClient, useRedisPackage: library === 'redis' });
};
const LIMITERS = {
  memory: (context, options?) => new RateLimiterMemory({ ...FIVE, ...options }),
  redis: onRedis('redis'),
  ioredis: onRedis('ioredis'),
};
const slow = () => sleep(20, { password: 'secret' });
const count = (statuses, status) => statuses.filter((each) => each === status).length;

describe.each(Object.keys(LIMITERS))('with a limiter in %s', (kind) => {
  async function start(context, options?, settings?) {
    const limiter = await LIMITERS[kind](context, settings);
    return { limiter, ...(await session({ throttle: { limiter }, basic: () => true, ...options })) };
  }

  it('answers five guesses in turn, and a success does not clear the count', async (context) => {
    const { app, answer } = await start(context);
    for (const nc of [1, 2]) {
      expectRefused(await answer({ password: 'x' }), 401, 'wrong-password');
      expectRefused(await answer({ username: 'x' }), 401, 'unknown-user');
      expectPassed(await answer({ nc }));
    }
    expectRefused(await app.send({ authorization: basic('mara:x') }), 401, 'wrong-password');
    expectRefused(await answer({ nc: 3 }), 429, 'forbidden');
  });

  it.for([{}, { blockDuration: 600 }])(
    'tells a blocked client nothing, with %j',
    async (settings, context) => {
      const provider = vi.fn(staticUsers({ mara: 'secret' }));
      const { app, answer } = await start(context, { provider }, settings);
      for (let i = 0; i < 5; i++) await answer({ password: 'x' });
      const responses = await Promise.all([
        ...[{}, { password: 'x' }, { username: 'x' }, { nonce: 'made-up' }].map(answer),
        ...['mara:secret', 'mara:x'].map((pair) => app.send({ authorization: basic(pair) })),
      ]);
      for (const { text, headers, ...response } of responses) {
        expectRefused(response, 429, 'forbidden');
        expect([text, Object.keys(headers)]).toEqual([responses[0].text, Object.keys(responses[0].headers)]);
        expect(Number(headers['retry-after'])).toBeCloseTo(settings.blockDuration ?? 60, -1);
      }
      expect(provider).toHaveBeenCalledTimes(5);
    },
  );

  it.for([
    ['a right guess', (challenge) => sign(challenge)],
    ['a right guess on a made-up nonce', (challenge) => sign(challenge, { nonce: 'made-up' })],
    ['a right Basic guess', () => basic('mara:secret')],
  ])('hides %s behind 200 that are pipelined, with a slow provider', async ([, right], context) => {
    const { app, challenge } = await start(context, { provider: slow, onFailure: undefined });
    const guesses = Array.from({ length: 200 }, (_, i) =>
      i % 2 ? basic(`mara:${i}`) : sign(challenge, { password: `${i}` }),
    );
    const socket = connect(app.port, '127.0.0.1');
    onTestFinished(() => socket.destroy());
    let output = '';
    socket.on('data', (chunk) => (output += chunk));
    socket.write(
      guesses
        .toSpliced(5, 0, right(challenge))
        .map((header) => `GET / HTTP/1.1\r\nHost: a\r\nAuthorization: ${header}\r\n\r\n`)
        .join(''),
    );
    const statuses = () => output.match(/(?<=HTTP\/1.1 )\d+/g) ?? [];
    while (statuses().length < 201) await once(socket, 'data');
    expect(statuses()).toEqual([...Array(5).fill('401'), ...Array(196).fill('429')]);
  });

  it('answers five of 30 guesses in parallel', async (context) => {
    const { answer } = await start(context, { provider: slow });
    const statuses = (
      await Promise.all(Array.from({ length: 30 }, (_, i) => answer({ password: `${i}` })))
    ).map(({ status }) => status);
    expect([count(statuses, 401), count(statuses, 429)]).toEqual([5, 25]);
  });

  it('charges nothing for handshakes, 100 right logins at once, replays and expired nonces', async (context) => {
    const { app, answer, limiter } = await start(context, { provider: slow });
    for (const response of await Promise.all(Array.from({ length: 100 }, () => app.login())))
      expectPassed(response);
    expectPassed(await answer());
    expectRefused(await answer(), 401, 'replay');
    shiftClock(301_000);
    expectRefused(await answer({ nc: 2 }), 401, 'stale');
    expect(await limiter.get(KEY)).toBeNull();
  });
});

it('lets no right guess overtake wrong ones when the limiter reads sooner than it writes', async () => {
  const real = new RateLimiterMemory(FIVE);
  const limiter = {
    get: (key) => real.get(key),
    consume: (...args) => sleep(10).then(() => real.consume(...args)),
  };
  const [a, b] = [0, 1].map(() => makeAuth({ throttle: { limiter, key: () => 'all' }, basic: () => true }));
  const guess = (auth, password) => auth.verify(fakeRequest(basic(`mara:${password}`)));
  const outcomes = await Promise.all([
    ...[...'123456'].map((password) => guess(a, password)),
    guess(b, 'secret'),
  ]);
  expect(outcomes.map(({ status }) => status)).toEqual([401, 401, 401, 401, 401, 429, 429]);
});

it('lets a client in again when its window has passed', async () => {
  const { answer } = await session({
    throttle: { limiter: new RateLimiterMemory({ points: 1, duration: 1 }) },
  });
  await answer({ password: 'x' });
  expect((await answer()).headers['retry-after']).toBe('1');
  await sleep(1100);
  expectPassed(await answer());
});

describe('the key', () => {
  async function keyFor(remoteAddress, throttle?, username = 'mara') {
    const limiter = new RateLimiterMemory(FIVE);
    const consume = vi.spyOn(limiter, 'consume');
    const provider = () => ({ password: 'secret', username: username.toLowerCase() });
    const auth = makeAuth({ throttle: { limiter, ...throttle }, basic: () => true, provider });
    await auth.verify(fakeRequest(basic(`${username}:x`), { socket: { remoteAddress } }));
    return consume.mock.calls[0][0];
  }

  it.each([
    ['192.0.2.7', '192.0.2.7'],
    ['192.0.2.7:5000', '192.0.2.7'],
    ['::ffff:192.0.2.7', '192.0.2.7'],
    ['0:0:0:0:0:FFFF:c000:207', '192.0.2.7'],
    ['2001:DB8:0:01:a:b:c:d', '2001:db8:0:1::/64'],
    ['[2001:db8::1]:443', '2001:db8:0:0::/64'],
    ['[2001:db8::1]', '2001:db8:0:0::/64'],
    ['2001::1:a:b:c:d', '2001:0:0:1::/64'],
    ['::1', '0:0:0:0::/64'],
    ['fe80::1%eth0', 'fe80:0:0:0::/64'],
  ])('of %s is %s', async (address, key) => expect(await keyFor(address)).toBe(key));

  it.each([undefined, 'unknown'])('ends in an error for the address %s', async (address) => {
    await expect(keyFor(address)).rejects.toThrow('throttle.key');
  });

  it("may be the app's own, with the provider's spelling of the name, and stays short", async () => {
    const key = (req, username) => `${req.url} ${username}`;
    expect(await keyFor(undefined, { key }, 'MARA')).toBe('/ mara');
    expect(await keyFor(undefined, { key }, 'a'.repeat(5000))).toHaveLength(64);
    await expect(keyFor(KEY, { key: () => undefined })).rejects.toThrow('throttle.key must be a string');
  });
});

describe('a limiter that fails', () => {
  it.each([
    ['throws', () => JSON.parse('{'), /JSON/],
    ['rejects', () => Promise.reject(Object.assign(new Error('down'), { command: 'AUTH hush' })), /down/],
    ['rejects with nothing', () => Promise.reject(), /limiter failed/],
    ['answers nothing', async () => {}, /remainingPoints/],
    ['answers half', async () => ({ remainingPoints: 1 }), /remainingPoints/],
    ['answers text', async () => ({ remainingPoints: '1', msBeforeNext: 1 }), /remainingPoints/],
    ['never answers', () => new Promise(() => {}), /within 2 s/],
  ])('ends in an error when it %s', async (_, fail, message) => {
    const reading = await session({ throttle: { limiter: { get: fail, consume: fail } } });
    const writing = await session({ throttle: { limiter: { get: async () => null, consume: fail } } });
    for (const response of await Promise.all([reading.answer(), writing.answer({ password: 'x' })])) {
      expectError(response, message);
      expect(inspect(response.errors)).not.toContain('hush');
    }
  });

  it('passes no right guess while Redis can read but not count', async (context) => {
    const server = await emptyRedis(context);
    const limiter = new RateLimiterRedis({ ...FIVE, storeClient: await connectTo('ioredis', server) });
    const { answer } = await session({ throttle: { limiter } });
    await server.command('ACL', 'SETUSER', 'default', '-set', '-incrby');
    for (const password of ['x', 'secret', 'secret'])
      expectError(await answer({ password }), /limiter failed/);
    await server.command('ACL', 'SETUSER', 'default', '+@all');
    expectPassed(await answer());
    const consume = vi.spyOn(limiter, 'consume');
    expectPassed(await answer({ nc: 2 }));
    expect([consume.mock.calls, (await limiter.get(KEY)).consumedPoints]).toEqual([[], 0]);
  });

  it('judges each key by itself, so that a white-listed client clears nobody else', async (context) => {
    const server = await emptyRedis(context);
    const inner = new RateLimiterRedis({ ...FIVE, storeClient: await connectTo('ioredis', server) });
    const limiter = new RLWrapperBlackAndWhite({ limiter: inner, whiteList: ['kim'] });
    const { answer } = await session({ throttle: { limiter, key: (req, username) => username } });
    await server.command('ACL', 'SETUSER', 'default', '-set', '-incrby');
    for (let nc = 1; nc <= 8; nc++) {
      expectError(await answer({ password: 'x' }), /limiter failed/);
      expectRefused(await answer({ username: 'kim', password: 'x' }), 401, 'wrong-password');
      expectPassed(await answer({ username: 'kim', password: 'hunter2', nc }), 'kim');
    }
    expectError(await answer({ nc: 9 }), /limiter failed/);
  });

  it('does not forget an uncounted guess under a flood of other keys, and recovers afterwards', async () => {
    const limiter = new RateLimiterMemory(FIVE);
    const failing = vi.spyOn(limiter, 'consume').mockRejectedValue(new Error('read-only'));
    const auth = makeAuth({ throttle: { limiter, key: (req, username) => username }, basic: () => true });
    const guess = (pair) =>
      auth.verify(fakeRequest(basic(pair))).then(
        ({ ok }) => ok,
        ({ code }) => code,
      );
    await guess('mara:x');
    for (let i = 0; i < 3000; i++) await guess(`user${i}:x`);
    expect(await guess('mara:secret')).toBe('DIGEST_AUTH_STORE_FAILED');
    failing.mockRestore();
    expect(await guess('mara:secret')).toBe(true);
  });

  it('does not take a block from its own memory for a sign that Redis counts again', async (context) => {
    const server = await emptyRedis(context);
    const storeClient = await connectTo('ioredis', server);
    const limiter = new RateLimiterRedis({ ...FIVE, inMemoryBlockOnConsumed: 5, storeClient });
    const { answer } = await session({ throttle: { limiter, key: (req, username) => username } });
    for (let i = 0; i < 5; i++) await answer({ username: 'kim', password: 'x' });
    await server.command('ACL', 'SETUSER', 'default', '-set', '-incrby');
    expectError(await answer({ password: 'x' }), /limiter failed/);
    expectRefused(await answer({ username: 'kim', password: 'x' }), 429, 'forbidden');
    expectError(await answer(), /limiter failed/);
  });
});

it.each([
  [true, /throttle must be an object/],
  [null, /throttle must be an object/],
  [{}, /throttle.limiter .*RateLimiterMemory/],
  [{ limiter: { consume() {} } }, /throttle.limiter .*get\(\)/],
  [{ limiter: { get() {} } }, /throttle.limiter .*consume\(\)/],
  [{ points: 5 }, /unknown key "points"/],
  [new RateLimiterMemory(FIVE), /throttle: \{ limiter \}/],
  [{ limiter: new RateLimiterMemory(FIVE), key: 'ip' }, /throttle.key must be a function/],
])('refuses a bad value at start-up: %#', (throttle, message) => {
  expect(() => makeAuth({ throttle })).toThrow(TypeError);
  expect(() => makeAuth({ throttle })).toThrow(message);
});
