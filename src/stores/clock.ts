import type { MaybePromise } from '../support/async.js';

/** The time as a store sees it, in milliseconds since 1970. */
export interface Clock {
  /** The time to check a nonce's age against. */
  now(): number;
  /** The issue time for a new nonce: later than anything that the store may have forgotten. */
  stamp(): MaybePromise<number>;
}

export const TICK_MS = 1 / 1024;
let lastTick = 0;

/**
 * The system time, but never the same value twice. That lets a store tell whether a nonce was issued before or after it
 * forgot others in the same millisecond. If the system clock is set back by over a second, this follows it.
 */
export function tick(): number {
  const now = Date.now();
  lastTick = now > lastTick || now < lastTick - 1000 ? now : lastTick + TICK_MS;
  return lastTick;
}

export const systemClock: Clock = { now: () => Date.now(), stamp: tick };
