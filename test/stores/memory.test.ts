import { serialize } from 'node:v8';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { memoryStore } from '../../src/index.js';
import { expectPassed, expectRefused, shiftClock, site } from '../helpers/site.js';
import { newNonce, storeContract } from './contract.js';

describe('the store contract', () => storeContract(() => memoryStore()));

function smallestSize() {
  try {
    memoryStore({ size: 1 });
  } catch (error) {
    return Number(/smallest size that works is (\d+) bytes/.exec(error.message)[1]);
  }
}

async function fill(store, length, lifetime) {
  const nonces = [];
  while (nonces.length < length) {
    nonces.push(await newNonce(store, lifetime));
    expect(store.claim(nonces.at(-1), 1)).toBe('first');
  }
  return nonces;
}

it('works at the smallest size that its error names, and not below', async () => {
  const size = smallestSize();
  expect(() => memoryStore({ size: size - 1 })).toThrow(TypeError);
  const app = await site({ store: memoryStore({ size }) });
  const { authorization } = await app.login();
  expectPassed(await app.login());
  expectRefused(await app.send({ authorization }), 401, 'stale');
});

it.each([8192, '8192', '8K', '8k', '0.0078125M'])('keeps the newest nonces that fit in %s', async (size) => {
  const store = memoryStore({ size });
  const kept = (await fill(store, 200)).map((nonce) => store.seen(nonce));
  const fit = Math.floor(8192 / smallestSize());
  expect(kept.slice(-Math.floor(fit * 0.8))).not.toContain(false);
  expect(kept.slice(0, -fit)).not.toContain(true);
});

it('evicts by age, not by the order of first use', async () => {
  const store = memoryStore({ size: 16 * smallestSize() });
  const nonces = [];
  while (nonces.length < 17) nonces.push(await newNonce(store));
  for (const nonce of [...nonces.slice(0, 16).reverse(), nonces[16]]) store.claim(nonce, 1);
  expect(nonces.map((nonce) => store.seen(nonce))).toEqual([false, false, ...Array(15).fill(true)]);
});

describe('nonces that end alike', () => {
  async function twin(store, lifetime) {
    const nonce = await newNonce(store, lifetime);
    return { ...nonce, id: `${nonce.id}-the-same-ending` };
  }

  it('have their own counts', async () => {
    const store = memoryStore();
    const [a, b, c] = [await twin(store), await twin(store), await twin(store)];
    expect([a, b, a, b].map((nonce) => store.claim(nonce, 1))).toEqual([
      'first',
      'first',
      'replay',
      'replay',
    ]);
    expect([a, b, c].map((nonce) => store.seen(nonce))).toEqual([true, true, false]);
    expect([a, b, c].map(({ id }) => store.recall(id)?.id)).toEqual([a.id, b.id, undefined]);
  });

  it('are kept apart when one holds the other', async () => {
    const store = memoryStore();
    const inner = await twin(store);
    store.claim(inner, 1);
    expect(store.recall(`x${inner.id}`)).toBeUndefined();
    expect(store.recall(inner.id.slice(1))).toBeUndefined();
  });

  it.each([
    ['first', [1000, Infinity], ['stale', 'replay']],
    ['second', [Infinity, 1000], ['replay', 'stale']],
  ])('are kept apart when the %s is dropped', async (_, lifetimes, results) => {
    const store = memoryStore();
    const pair = [await twin(store, lifetimes[0]), await twin(store, lifetimes[1])];
    for (const nonce of pair) store.claim(nonce, 1);
    shiftClock(40_000);
    await fill(store, 2000);
    expect(store.claim(await twin(store), 1)).toBe('first');
    expect(pair.map((nonce) => store.claim(nonce, 1))).toEqual(results);
  });
});

it('counts a recalled nonce in its own entry, until that is evicted', async () => {
  const store = memoryStore({ size: 4 * smallestSize() });
  const [first, second] = await fill(store, 2);
  const recalled = store.recall(first.id);
  expect([recalled, first, second].map((nonce) => store.claim(nonce, 2))).toEqual(['next', 'replay', 'next']);
  await fill(store, 4);
  expect(store.claim(recalled, 3)).toBe('stale');
});

it('keeps an entry small whatever counts arrive', async () => {
  const store = memoryStore();
  const nonce = await newNonce(store);
  for (let count = 0; count < 100_000; count += 33) store.claim(nonce, count);
  expect(serialize(store.recall(nonce.id)).length).toBeLessThan(smallestSize());
});

it('never accepts twice and always accepts a new nonce, under eviction, restarts and clock steps', async () => {
  let now = Date.now();
  vi.spyOn(Date, 'now').mockImplementation(() => now);
  const action = fc.oneof(
    {
      weight: 6,
      arbitrary: fc.tuple(fc.constantFrom('issue', 'login'), fc.constantFrom(1000, 300_000, Infinity)),
    },
    { weight: 12, arbitrary: fc.tuple(fc.constant('claim'), fc.nat(), fc.nat(2)) },
    { weight: 2, arbitrary: fc.tuple(fc.constant('wait'), fc.constantFrom(1, 40_000, -5000, -400_000)) },
    { weight: 1, arbitrary: fc.tuple(fc.constant('restart')) },
  );
  const property = fc.asyncProperty(
    fc.integer({ min: 1, max: 9 }),
    fc.array(action, { minLength: 80, maxLength: 150 }),
    async (slots, actions) => {
      const start = () => memoryStore({ size: slots * smallestSize() });
      let store = start();
      const nonces = [await newNonce(store)];
      const granted = new Set();
      function claim(nonce, count) {
        const result = store.claim(nonce, count);
        if (result === 'first' || result === 'next') {
          expect(granted.has(nonce.id + count)).toBe(false);
          granted.add(nonce.id + count);
        }
        return result;
      }
      for (const [name, value, count] of actions) {
        if (name === 'issue' || name === 'login') nonces.push(await newNonce(store, value));
        if (name === 'login') expect(claim(nonces.at(-1), 1)).toBe('first');
        if (name === 'claim') claim(nonces[value % nonces.length], count);
        if (name === 'wait') now += value;
        if (name === 'restart') {
          // The documented limit: the clock is not behind the old process's when the new one starts.
          now = Math.max(now, ...nonces.map(({ issuedAt }) => Math.ceil(issuedAt)));
          store = start();
        }
      }
    },
  );
  await fc.assert(property, { seed: 2069, numRuns: 200 });
});

it('drops expired nonces long before it is full, and then calls them stale', async () => {
  const store = memoryStore();
  const [lasting, unused] = [...(await fill(store, 1, Infinity)), await newNonce(store, Infinity)];
  const brief = await fill(store, 10, 1000);
  const [justExpired] = await fill(store, 1, 20_000);
  shiftClock(40_000);
  await fill(store, 2000);
  expect(brief.map((nonce) => [store.seen(nonce), store.claim(nonce, 1)])).toEqual(
    brief.map(() => [false, 'stale']),
  );
  expect([store.claim(lasting, 2), store.claim(unused, 1), store.claim(justExpired, 2)]).toEqual([
    'next',
    'first',
    'next',
  ]);
});

it('goes on letting users in, and expiring nonces, when the clock is set back', async () => {
  const app = await site();
  shiftClock(-3_600_000);
  const { authorization, ...response } = await app.login();
  expectPassed(response);
  shiftClock(301_000);
  expectRefused(await app.send({ authorization }), 401, 'stale');
});
