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
 * The circuit breaker for Redis, key-value stores and limiters. A call that has timed out still waits in its client's
 * queue and takes memory. So once 100 logins have timed out, only one call a second goes through, until any call is
 * answered.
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

  /** Makes the call under the time limit. `logins` is the number of requests that wait for this one call. */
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
      // If other calls were answered meanwhile, only this one was lost, and the store is still there.
      if (this.#answers === answersBefore) this.#overdue += logins;
    });
  }
}
