import { type MaybePromise, within } from '../../support/async.js';
import type { Clock } from '../clock.js';

/** A reading older than this is renewed before it dates a nonce. */
const FRESH_MS = 1000;
const PATIENCE_MS = 1000;
/** Redis refuses a nonce from its future, so issue times allow for our timer running fast. */
const SLOWEST_RATE = 0.999;

/** Redis's time, carried forward from its last answer. It makes the clocks of the app's machines irrelevant. */
export class RedisClock implements Clock {
  readonly #ask: () => Promise<unknown>;
  #time = Date.now();
  #readAt = performance.now();
  #freshUntil = 0;
  #syncing: Promise<unknown> | undefined;

  /** `ask` sends a command to Redis, and its answer must lead to a call of `set()`. */
  constructor(ask: () => Promise<unknown>) {
    this.#ask = ask;
  }

  set(time: number): void {
    this.#time = time;
    this.#readAt = performance.now();
    this.#freshUntil = this.#readAt + FRESH_MS;
  }

  now(rate = 1): number {
    return this.#time + (performance.now() - this.#readAt) * rate;
  }

  /** The least that Redis's time can be by now, or 0 before its first answer. */
  atLeast(): number {
    return this.#freshUntil === 0 ? 0 : this.now(SLOWEST_RATE);
  }

  stamp(): MaybePromise<number> {
    if (performance.now() < this.#freshUntil) return this.now(SLOWEST_RATE);
    return this.sync().then(() => this.now(SLOWEST_RATE));
  }

  /**
   * Asks Redis for its time, once for all who wait. A failure is ignored here, as a wrong time only makes a nonce
   * stale.
   */
  sync(): Promise<unknown> {
    const done = (): undefined => (this.#syncing = undefined);
    return (this.#syncing ??= within(PATIENCE_MS, this.#ask().then(done, done), () => undefined));
  }
}
