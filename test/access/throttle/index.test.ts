import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { describe, expect, it, vi } from 'vitest';
import { basic } from '../../helpers/client.js';
import { expectError, fakeRequest, makeAuth, session, hurryDeadline } from '../../helpers/site.js';
import { FIVE, KEY, limiterContract } from './contract.js';

describe('with a limiter in memory', () =>
  limiterContract((context, options) => new RateLimiterMemory({ ...FIVE, ...options })));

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
    hurryDeadline();
    const reading = await session({ throttle: { limiter: { get: fail, consume: fail } } });
    const writing = await session({ throttle: { limiter: { get: async () => null, consume: fail } } });
    for (const response of await Promise.all([reading.answer(), writing.answer({ password: 'x' })])) {
      expectError(response, message);
      expect(inspect(response.errors)).not.toContain('hush');
    }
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
