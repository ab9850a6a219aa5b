// Sends claims to SQLite or Redis in batches, because a transaction or a script call costs far more than a claim in it.
import type { Nonce } from '../protocol/nonce.js';
import type { ClaimResult } from './store.js';

export interface Claim {
  readonly nonce: Nonce;
  readonly count: number;
}

/** An answer for each claim, in order. An Error fails its own claim alone. */
export type Answers = (ClaimResult | Error)[];

interface Waiting extends Claim {
  readonly resolve: (result: ClaimResult) => void;
  readonly reject: (error: unknown) => void;
}

/** Gathers the claims of one turn of the event loop, and makes them `limit` at a time. */
export function inBatches(
  limit: number,
  claimAll: (claims: readonly Claim[]) => Promise<Answers>,
): (nonce: Nonce, count: number) => Promise<ClaimResult> {
  const waiting: Waiting[] = [];

  async function settle(batch: Waiting[]): Promise<void> {
    try {
      const answers = await claimAll(batch);
      batch.forEach(({ resolve, reject }, i) => {
        const answer = answers[i]!;
        if (typeof answer === 'string') resolve(answer);
        else reject(answer);
      });
    } catch (error) {
      for (const { reject } of batch) reject(error);
    }
  }

  function flush(): void {
    while (waiting.length > 0) void settle(waiting.splice(0, limit));
  }

  return (nonce, count) =>
    new Promise((resolve, reject) => {
      if (waiting.push({ nonce, count, resolve, reject }) === 1) setImmediate(flush);
    });
}
