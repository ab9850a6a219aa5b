// The limiters, wrappers and options of rate-limiter-flexible. Each has three points.
import { setTimeout as sleep } from 'node:timers/promises';
import * as flexible from 'rate-limiter-flexible';
import { expect, it } from 'vitest';
import { connectTo, emptyRedis } from '../../helpers/fleet.js';
import { expectPassed, expectRefused, makeAuth, session } from '../../helpers/site.js';

const { BurstyRateLimiter, RLWrapperBlackAndWhite, RLWrapperTimeouts, RateLimiterMemory } = flexible;
const KEY = '127.0.0.1';
const THREE = { points: 3, duration: 60 };
const BRIEF = { duration: 1 };
const LONG = { ...BRIEF, blockDuration: 600 };
const memory = (options?) => new RateLimiterMemory({ ...THREE, ...options });
const timed = (limiter, options?) => new RLWrapperTimeouts({ limiter, timeoutMs: 300, ...options });
const listed = (limiter, options?) => new RLWrapperBlackAndWhite({ limiter, ...options });

async function start(context, make) {
  const server = await emptyRedis(context);
  const storeClient = await connectTo('ioredis', server);
  const redis = (options?, Class = flexible.RateLimiterRedis) =>
    new Class({ ...THREE, storeClient, ...options });
  const limiter = make(redis);
  return { server, limiter, ...(await session({ throttle: { limiter } })) };
}

async function expectThreeGuesses(answer) {
  const statuses = [];
  for (let i = 0; i < 10; i++) statuses.push((await answer({ password: `${i}` })).status);
  expect(statuses).toEqual([...Array(3).fill(401), ...Array(7).fill(429)]);
}

async function expectBlocked(answer, seconds) {
  const response = await answer({ nc: 9 });
  expectRefused(response, 429, 'forbidden');
  expect(Number(response.headers['retry-after'])).toBeCloseTo(seconds, -1);
}

it.for(
  Object.entries({
    RateLimiterRedisNonAtomic: (redis) => redis({}, flexible.RateLimiterRedisNonAtomic),
    insuranceLimiter: (redis) => redis({ insuranceLimiter: memory() }),
    inMemoryBlockOnConsumed: (redis) => redis({ inMemoryBlockOnConsumed: 3 }),
    RLWrapperTimeouts: (redis) => timed(redis()),
    RLWrapperBlackAndWhite: () => listed(memory(), { runActionAnyway: true }),
    BurstyRateLimiter: () => new BurstyRateLimiter(memory(), memory()),
  }),
)('holds with %s, starts no window for a right login, and follows delete()', async ([, make], context) => {
  const { answer, limiter } = await start(context, make);
  expectPassed(await answer());
  expect(await limiter.get(KEY)).toBeNull();
  await expectThreeGuesses(answer);
  await expectBlocked(answer, 60);
  await (limiter._rateLimiter ?? limiter).delete(KEY);
  expectPassed(await answer({ nc: 2 }));
});

it.for(
  Object.entries({
    'a block in memory': (redis) =>
      redis({ ...BRIEF, inMemoryBlockOnConsumed: 4, inMemoryBlockDuration: 600 }),
    'a later block in memory': (redis) =>
      redis({ ...BRIEF, inMemoryBlockOnConsumed: 8, inMemoryBlockDuration: 600 }),
    'a wrapped block in memory': (redis) =>
      timed(redis({ ...BRIEF, inMemoryBlockOnConsumed: 3, inMemoryBlockDuration: 600 })),
    blockOnConsumed: (redis) => redis({ ...LONG, blockOnConsumed: 8 }),
    'blockDuration beside inMemoryBlockOnConsumed': (redis) => redis({ ...LONG, inMemoryBlockOnConsumed: 3 }),
    'blockDuration inside RLWrapperTimeouts': () => timed(memory(LONG)),
    'blockDuration inside two wrappers': (redis) => listed(timed(redis(LONG))),
    'blockDuration inside BurstyRateLimiter': () => new BurstyRateLimiter(memory(LONG), memory()),
  }),
)('keeps the long block of %s after the window has ended', async ([, make], context) => {
  const { answer } = await start(context, make);
  await expectThreeGuesses(answer);
  await sleep(1100);
  await expectBlocked(answer, 600);
});

it.for(
  Object.entries({
    'a limiter': (redis) => redis({ insuranceLimiter: memory() }),
    'a wrapped limiter': (redis) => listed(redis({ insuranceLimiter: memory() })),
    RLWrapperTimeouts: (redis) => timed(redis(), { insuranceLimiter: memory() }),
    'an insurance limiter': (redis) =>
      redis({ insuranceLimiter: redis({ keyPrefix: 'b', insuranceLimiter: memory() }) }),
  }),
)(
  'holds with the insurance of %s while Redis reads but cannot write, and afterwards',
  async ([, make], context) => {
    const { answer, server } = await start(context, make);
    await server.command('ACL', 'SETUSER', 'default', '-set', '-incrby');
    expectPassed(await answer());
    await expectThreeGuesses(answer);
    await expectBlocked(answer, 60);
    await server.command('ACL', 'SETUSER', 'default', '+@all');
    await expectBlocked(answer, 60);
  },
);

it('goes on while only the insurance limiter is away', async (context) => {
  const insuranceLimiter = Object.assign(memory(), { get: () => new Promise(() => {}) });
  expectPassed(await (await start(context, (redis) => redis({ insuranceLimiter }))).answer());
});

it.for(
  Object.entries({
    'block(key, 0) in memory': () => memory(),
    'block(key, 0) on Redis': (redis) => redis(),
    'a black list': () => listed(memory(), { blackList: [KEY] }),
    'a black list with runActionAnyway': () => listed(memory(), { blackList: [KEY], runActionAnyway: true }),
  }),
)('promises no end to %s', async ([name, make], context) => {
  const { answer, limiter } = await start(context, make);
  if (name.startsWith('block')) await limiter.block(KEY, 0);
  const response = await answer();
  expectRefused(response, 429, 'forbidden');
  expect(response.headers).not.toHaveProperty('retry-after');
});

it('leaves a white-listed client unlimited', async () => {
  const { answer } = await session({ throttle: { limiter: listed(memory(), { whiteList: [KEY] }) } });
  for (let i = 0; i < 5; i++) expectRefused(await answer({ password: 'x' }), 401, 'wrong-password');
  expectPassed(await answer());
});

it('takes execEvenly if its delays are short', async () => {
  const { answer } = await session({
    throttle: { limiter: memory({ points: 10, duration: 1, execEvenly: true }) },
  });
  for (let i = 0; i < 2; i++) expectRefused(await answer({ password: 'x' }), 401, 'wrong-password');
  expectPassed(await answer());
});

it.each([
  [/execEvenly.*Leave it out/, memory({ execEvenly: true })],
  [/execEvenly.*Leave it out/, timed(memory({ execEvenly: true }))],
  [/points: 0/, memory({ points: 0 })],
  [/24 days or less/, memory({ blockDuration: 30 * 86_400 })],
  [/24 days or less/, listed(memory({ duration: 30 * 86_400 }))],
  ...[
    flexible.RateLimiterEtcd,
    flexible.RateLimiterEtcdNonAtomic,
    class Own extends flexible.RateLimiterEtcd {},
  ].map((Etcd) => [/would never end/, timed(new Etcd({ storeClient: {}, points: 5, duration: 60 }))]),
  [/RateLimiterUnion.*use one limiter/, new flexible.RateLimiterUnion(memory(), memory())],
  [/RateLimiterQueue.*use one limiter/, new flexible.RateLimiterQueue(memory())],
])('does not start with a limiter that could not hold: %s', (message, limiter) => {
  expect(() => makeAuth({ throttle: { limiter } })).toThrow(message);
});
