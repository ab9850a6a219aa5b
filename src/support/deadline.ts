// The time limit on every wait for a store or a limiter. `who` starts the error's message.
import { type MaybePromise, isThenable, within } from './async.js';
import { ourError } from './errors.js';

export const DEADLINE_MS = 2000;
const MAX_OVERDUE = 100;
const PROBE_EVERY_MS = 1000;

export function withDeadline<T>(
  answer: MaybePromise<T>,
  who: string,
  onMissed?: () => void,
): MaybePromise<T> {
  if (!isThenable(answer)) return answer;
  return within(DEADLINE_MS, answer, () => {
    onMissed?.();
    throw ourError('STORE_UNAVAILABLE', `${who} did not answer within 2 s.`);
  });
}

/**
 * The circuit breaker for Redis, key-value stores and limiters. A question that is overdue still waits in its
 * client's queue. So once those of many logins are, only one a second is let through, until any is answered.
 */
export class Breaker {
  readonly #who: string;
  readonly #whenOpen: string;
  #answers = 0;
  #overdue = 0;
  #askedAt = 0;

  constructor(who: string, whenOpen = 'has stopped answering') {
    this.#who = who;
    this.#whenOpen = whenOpen;
  }

  /** `logins` is how many wait for this one question. */
  ask<T>(call: () => MaybePromise<T>, logins = 1): MaybePromise<T> {
    if (this.#overdue >= MAX_OVERDUE) {
      if (performance.now() - this.#askedAt < PROBE_EVERY_MS)
        throw ourError('STORE_UNAVAILABLE', `${this.#who} ${this.#whenOpen}.`);
      this.#askedAt = performance.now();
    }
    const answer = call();
    if (!isThenable(answer)) return answer;

    const answersBefore = this.#answers;
    const settled = Promise.resolve(answer).finally(() => {
      this.#answers++;
      this.#overdue = 0;
    });
    return withDeadline(settled, this.#who, () => {
      // If others were answered meanwhile, this question was lost but the store is there.
      if (this.#answers === answersBefore) this.#overdue += logins;
    });
  }
}
