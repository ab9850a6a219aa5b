// The `throttle` option, which limits wrong guesses.
//
// A password is checked first, and the limiter is asked afterwards. A wrong guess takes a point, and a right one passes
// only if a point is left. The guesses under one key go to the limiter in order, so a right guess cannot overtake the
// wrong ones that were sent before it. Between processes, the limiter's store decides the order.
import { hashHex } from '../../protocol/algorithms.js';
import { detach } from '../../protocol/text.js';
import type { RequestView } from '../../request/view.js';
import type { FromRequest } from '../../support/callbacks.js';
import { Breaker } from '../../support/deadline.js';
import { ourError, storeFailed } from '../../support/errors.js';
import { networkOf } from '../addresses.js';
import {
  type Limiter,
  type Standing,
  consume,
  read,
  startLongBlock,
  withUnseen,
} from './rate-limiter-flexible.js';

/** Whose password was guessed. It is the account once that is known, so that `KIM` and `kim` share one key. */
interface Named {
  readonly username: string;
}

/** Both methods give the seconds to wait if the client is blocked. */
export interface GuessLimit {
  readonly byAddress: boolean;
  blocked(request: RequestView, who: Named): Promise<number | undefined>;
  settle(request: RequestView, who: Named, right: boolean): Promise<number | undefined>;
}

interface Guess {
  readonly right: boolean;
  readonly resolve: (retryAfter: number | undefined) => void;
  readonly reject: (error: unknown) => void;
}

const WHO = "digestAuth: the throttle's limiter";
/** A longer key is hashed. A key may hold a user name, which a stranger can make 16 KiB long. */
const LONGEST_KEY = 128;
const MAX_UNCOUNTED_KEYS = 1000;
const DISTRUST_ALL_MS = 3_600_000;

/** Instances that share a limiter share the order of their guesses too. */
const guessesByLimiter = new WeakMap<Limiter, Guesses>();

export function guessLimit(limiter: Limiter, ownKey: FromRequest<string> | undefined): GuessLimit {
  const guesses = guessesByLimiter.get(limiter) ?? new Guesses(limiter);
  guessesByLimiter.set(limiter, guesses);

  function keyOf(request: RequestView, { username }: Named): string {
    const text = ownKey ? ownKey(request.original, username) : networkOf(request.address());
    if (text === undefined) {
      throw ourError(
        'SETUP',
        "digestAuth: throttle needs the client's IP address, and this request has none. Set throttle.key, " +
          'or pass verify(request, { address }).',
      );
    }
    return text.length > LONGEST_KEY ? hashHex('SHA-256', text) : detach(text);
  }
  return {
    byAddress: !ownKey,
    blocked: (request, who) => guesses.blocked(keyOf(request, who)),
    settle: (request, who, right) => guesses.settle(keyOf(request, who), right),
  };
}

/** The guesses that one limiter counts. */
class Guesses {
  readonly #limiter: Limiter;
  readonly #breaker = new Breaker(WHO);
  /** The guesses that wait for the limiter, by key. */
  readonly #queues = new Map<string, Guess[]>();
  /** The keys whose last wrong guess the limiter failed to count. If there are too many, every key is treated so. */
  readonly #uncounted = new Set<string>();
  #distrustsAllUntil = 0;

  constructor(limiter: Limiter) {
    this.#limiter = limiter;
  }

  async blocked(key: string): Promise<number | undefined> {
    const { left, retryAfter } = await this.#read(key);
    return left > 0 ? undefined : retryAfter;
  }

  settle(key: string, right: boolean): Promise<number | undefined> {
    return new Promise((resolve, reject) => {
      const guess = { right, resolve, reject };
      const queue = this.#queues.get(key);
      if (queue) queue.push(guess);
      else void this.#drain(key, [guess]);
    });
  }

  async #drain(key: string, queue: Guess[]): Promise<void> {
    this.#queues.set(key, queue);
    while (queue.length > 0) {
      const batch = queue.splice(0);
      await this.#settleInOrder(key, batch).catch((error) => batch.forEach(({ reject }) => reject(error)));
    }
    this.#queues.delete(key);
  }

  /** Asks the limiter once for each wrong guess while points are left. All other guesses reuse its last answer. */
  async #settleInOrder(key: string, batch: Guess[]): Promise<void> {
    let standing: Standing | undefined;
    for (const { right, resolve } of batch) {
      if (!right && (!standing || standing.left > 0)) {
        standing = await this.#consume(key, 1);
        const { over, left } = standing;
        if (!over && left <= 0)
          standing = (await this.#write(key, () => startLongBlock(this.#limiter, key))) ?? standing;
        resolve(over ? standing.retryAfter : undefined);
      } else {
        standing ??= await this.#read(key);
        resolve(standing.left > 0 ? undefined : standing.retryAfter);
      }
    }
  }

  async #read(key: string): Promise<Standing> {
    if (!this.#uncounted.has(key) && performance.now() >= this.#distrustsAllUntil)
      return this.#ask(() => read(this.#limiter, key));
    // If the limiter's store can read but not write, wrong guesses get an error, and the right one would stand out by
    // passing. So after a failed write, we test the store with a write of 0 points.
    const standing = await this.#consume(key, 0);
    return this.#ask(() => withUnseen(standing, this.#limiter, key));
  }

  async #consume(key: string, points: number): Promise<Standing> {
    const standing = await this.#write(key, () => consume(this.#limiter, key, points));
    // A refusal may come from the limiter's memory, and so does not show that its store can write.
    if (!standing.over) this.#uncounted.delete(key);
    return standing;
  }

  async #write<T>(key: string, change: () => Promise<T>): Promise<T> {
    try {
      return await this.#ask(change);
    } catch (error) {
      if (this.#uncounted.add(key).size > MAX_UNCOUNTED_KEYS) {
        this.#uncounted.clear();
        this.#distrustsAllUntil = performance.now() + DISTRUST_ALL_MS;
      }
      throw error;
    }
  }

  async #ask<T>(call: () => Promise<T>): Promise<T> {
    return this.#breaker.ask(() =>
      call().catch((error) => Promise.reject(storeFailed(`${WHO} failed`, error))),
    );
  }
}
