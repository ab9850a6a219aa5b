// What every nonce store must do. `makeStore(context)` gives a new, empty store.
import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { expect, it } from 'vitest';

export async function newNonce(store, lifetime = 300_000) {
  const issuedAt = await store.clock.stamp();
  return { id: randomUUID(), issuedAt, expiresAt: issuedAt + lifetime };
}

export function storeContract(makeStore) {
  it.for([300_000, Infinity])(
    'tells first, next and replay apart for a lifetime of %d',
    async (lifetime, context) => {
      const store = await makeStore(context);
      const [a, b] = [await newNonce(store, lifetime), await newNonce(store, lifetime)];
      const results = [];
      for (const [nonce, count] of [
        [a, 1],
        [a, 1],
        [a, 0],
        [b, 1],
        [a, 0],
        [b, 2 ** 32 - 1],
        [b, 2 ** 32 - 1],
      ]) {
        results.push(await store.claim(nonce, count));
      }
      expect(results).toEqual(['first', 'replay', 'next', 'first', 'replay', 'next', 'replay']);
    },
  );

  it('has seen a nonce only after a claim', async (context) => {
    const store = await makeStore(context);
    const nonce = await newNonce(store);
    expect(await store.seen(nonce)).toBe(false);
    expect(await store.claim(nonce, 1)).toBe('first');
    expect(await store.seen(nonce)).toBe(true);
  });

  it('calls a nonce from before its own start stale', async (context) => {
    const store = await makeStore(context);
    const nonce = await newNonce(store);
    const old = { ...nonce, issuedAt: nonce.issuedAt - 60_000 };
    expect([await store.claim(old, 1), await store.seen(old)]).toEqual(['stale', false]);
  });

  it('grants each count once among claims made at the same time', async (context) => {
    const store = await makeStore(context);
    const nonce = await newNonce(store);
    const results = await Promise.all(Array.from({ length: 200 }, (_, i) => store.claim(nonce, i % 100)));
    const tally = (result) => results.filter((other) => other === result).length;
    expect([tally('first'), tally('next'), tally('replay')]).toEqual([1, 99, 100]);
  });

  it('agrees with a model that remembers every count', async (context) => {
    const store = await makeStore(context);
    const step = fc.oneof(
      fc.integer({ min: -170, max: 40 }),
      fc.constantFrom(0, -1, -128, -160, 32, 128, 160, 5000),
    );
    const start = fc.constantFrom(0, 1, 0x500, 2 ** 31 - 50, 2 ** 32 - 200);
    const property = fc.asyncProperty(
      start,
      fc.array(step, { minLength: 40, maxLength: 120 }),
      async (first, steps) => {
        const nonce = await newNonce(store);
        const granted = new Set();
        let highest = first;
        for (const offset of [0, ...steps]) {
          const count = Math.min(Math.max(highest + offset, 0), 2 ** 32 - 1);
          const exact = granted.has(count) ? 'replay' : granted.size === 0 ? 'first' : 'next';
          const result = await store.claim(nonce, count);
          expect(highest - count > 128 ? [exact, 'stale'] : [exact]).toContain(result);
          if (result !== 'stale') granted.add(count);
          highest = Math.max(highest, count);
        }
      },
    );
    await fc.assert(property, { seed: 128, numRuns: 60 });
  });
}
