// Limits wrong guesses with the user's own limiter from rate-limiter-flexible.
//
// A guess is judged first and settled with the limiter afterwards: a wrong one takes a point, and a right one
// passes only if a point is left. The guesses of one key settle in the order of their verdicts, so a right one
// cannot overtake the wrong ones before it. Between processes, the limiter's store gives the order.
import { Asker } from '../support/deadline.js';
import { withMessageOnly } from '../support/errors.js';

/** The part of a rate-limiter-flexible limiter that `throttle` uses. */
export interface Limiter {
  get(key: string): PromiseLike<Points | null>;
  consume(key: string, points?: number): PromiseLike<Points>;
  readonly blockDuration?: number;
}

interface Points {
  readonly remainingPoints: number;
  readonly msBeforeNext: number;
}

interface Standing {
  readonly left: number;
  /** Whether the limiter refused the point that was asked for. */
  readonly over: boolean;
  /** Seconds. */
  readonly retryAfter: number;
}

interface Guess {
  readonly right: boolean;
  readonly resolve: (retryAfter: number | undefined) => void;
  readonly reject: (error: unknown) => void;
}

const WHO = "digestAuth: the throttle's limiter";

/** Both methods give the seconds to wait if the client is blocked. */
export class Throttle {
  readonly #limiter: Limiter;
  /** Only keys with a guess that is not settled yet. */
  readonly #queues = new Map<string, Guess[]>();
  readonly #asker = new Asker(WHO);
  #lostAPoint = false;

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

  /** Right guesses share the last answer of the limiter, and so do all guesses once no point is left. */
  async #settleInOrder(key: string, batch: Guess[]): Promise<void> {
    let standing: Standing | undefined;
    for (const { right, resolve } of batch) {
      if (!right && (!standing || standing.left > 0)) {
        standing = await this.#consume(key, 1);
        const { over, left } = standing;
        // A limiter starts its `blockDuration` at the first point too many, which a blocked client never asks for.
        if (!over && left <= 0 && this.#limiter.blockDuration) standing = await this.#consume(key, 1);
        resolve(over ? standing.retryAfter : undefined);
      } else {
        standing ??= await this.#read(key);
        resolve(standing.left > 0 ? undefined : standing.retryAfter);
      }
    }
  }

  async #read(key: string): Promise<Standing> {
    // A store that reads but cannot write would answer wrong guesses with an error and let the right one pass.
    if (this.#lostAPoint) return this.#consume(key, 0);
    return this.#ask(async () => {
      const points = await this.#limiter.get(key);
      return points === null ? { left: Infinity, over: false, retryAfter: 0 } : toStanding(points, false);
    });
  }

  async #consume(key: string, points: number): Promise<Standing> {
    try {
      const standing = await this.#ask(async () => {
        try {
          return toStanding(await this.#limiter.consume(key, points), false);
        } catch (refusal) {
          // Over the limit, it rejects with the points in place of an Error.
          if (refusal instanceof Error) throw refusal;
          return toStanding(refusal, true);
        }
      });
      if (!standing.over) this.#lostAPoint = false;
      return standing;
    } catch (error) {
      this.#lostAPoint = true;
      throw error;
    }
  }

  async #ask(question: () => Promise<Standing>): Promise<Standing> {
    return this.#asker.ask(() =>
      question().catch((error) => Promise.reject(withMessageOnly(`${WHO} failed`, error))),
    );
  }
}

function toStanding(points: unknown, over: boolean): Standing {
  const { remainingPoints, msBeforeNext } = (points ?? {}) as Partial<Points>;
  if (typeof remainingPoints !== 'number' || typeof msBeforeNext !== 'number') {
    throw new TypeError('its answer has no remainingPoints and msBeforeNext.');
  }
  return { left: over ? 0 : remainingPoints, over, retryAfter: Math.max(1, Math.ceil(msBeforeNext / 1000)) };
}
