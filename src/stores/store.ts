import type { Nonce } from '../protocol/nonce.js';
import { type MaybePromise, type Waiting, wait } from '../support/async.js';
import { withDeadline } from '../support/deadline.js';
import { ourTypeError } from '../support/errors.js';
import type { Clock } from './clock.js';

/**
 * - `first`: the nonce was never claimed before.
 * - `next`: the nonce was, but never with this count.
 * - `replay`: it was, with this count.
 * - `stale`: the store cannot tell, because it may have forgotten.
 */
export type ClaimResult = 'first' | 'next' | 'replay' | 'stale';

/**
 * Remembers which counts each nonce has been used with. A method may return a promise. If that rejects or takes over
 * 2 s, the request ends in `next(error)`.
 */
export interface NonceStore {
  /** Whether other processes see the same counts. If so, they all need the same `secret`. */
  readonly shared: boolean;
  /** Records the count (0 to 2³² − 1) and says, in the same atomic step, whether it was new. It follows a right digest. */
  claim(nonce: Nonce, count: number): MaybePromise<ClaimResult>;
  /** Whether the nonce has been claimed. Writes nothing. */
  seen(nonce: Nonce): MaybePromise<boolean>;
  /** Dates and expires the nonces in place of the system clock. Without it, machines' clocks may differ by 30 s. */
  readonly clock?: Clock;
}

/** The key under which a store offers its own secret. Registered, so that the ESM and CommonJS builds agree on it. */
export const OWN_SECRET = Symbol.for('express-digest-auth.own-secret');

export interface StoreWithSecret extends NonceStore {
  /** Gives the same object for as long as the secret stays the same. */
  readonly [OWN_SECRET]: () => Uint8Array;
}

/** Our stores keep a ring of this many 32-count blocks for a nonce: the newest, and 128 counts before it. */
export const WINDOW_BLOCKS = 5;

/** How long our stores keep a nonce past its expiry, for a slow request that arrived in time. */
export const GRACE_MS = 30_000;

/** Waits for the answer of a store or its clock, for 2 s at most. */
export function fromStore<T>(answer: MaybePromise<T>): Waiting<T> {
  return wait(withDeadline(answer, 'digestAuth: the nonce store'));
}

export function checkClaimResult(result: unknown): ClaimResult {
  if (result === 'next' || result === 'first' || result === 'replay' || result === 'stale') return result;
  throw ourTypeError(
    'INVALID_RESULT',
    "digestAuth: the store's claim() must answer 'first', 'next', 'replay' or 'stale'.",
  );
}
