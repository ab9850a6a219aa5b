// `throttle` with a real Redis, and with real waits.
import { setTimeout as sleep } from 'node:timers/promises';
import { RLWrapperBlackAndWhite, RateLimiterMemory, RateLimiterRedis } from 'rate-limiter-flexible';
import { describe, expect, it, vi } from 'vitest';
import { connectTo, emptyRedis } from '../../helpers/fleet.js';
import { expectError, expectPassed, expectRefused, session } from '../../helpers/site.js';
import { FIVE, KEY, limiterContract } from './contract.js';

describe.each(['redis', 'ioredis'])('with a limiter in %s', (library) =>
  limiterContract(async (context, options) => {
    const storeClient = await connectTo(library, await emptyRedis(context));
    return new RateLimiterRedis({ ...FIVE, ...options, storeClient, useRedisPackage: library === 'redis' });
  }),
);

it('lets a client in again when its window has passed', async () => {
  const { answer } = await session({
    throttle: { limiter: new RateLimiterMemory({ points: 1, duration: 1 }) },
  });
  await answer({ password: 'x' });
  expect((await answer()).headers['retry-after']).toBe('1');
  await sleep(1100);
  expectPassed(await answer());
});

it('passes no right guess while Redis can read but not count', async (context) => {
  const server = await emptyRedis(context);
  const limiter = new RateLimiterRedis({ ...FIVE, storeClient: await connectTo('ioredis', server) });
  const { answer } = await session({ throttle: { limiter } });
  await server.command('ACL', 'SETUSER', 'default', '-set', '-incrby');
  for (const password of ['x', 'secret', 'secret']) expectError(await answer({ password }), /limiter failed/);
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
