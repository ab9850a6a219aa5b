// Warnings about several instances that do not work together on one request.
import { warnOnce } from './emit.js';

/** Set on a request once an instance has counted its guess, or may hand wrong ones on. */
const COUNTED = Symbol.for('express-digest-auth.guesses-counted');

interface Instance {
  readonly throttle: object | undefined;
  readonly respond?: { readonly length: number } | undefined;
}

/**
 * A `throttle` never counts a guess if an earlier instance refuses the wrong ones first.
 * Call this for a request that has logged in to `realm`, before this instance sets `req.digestAuth`.
 */
export function watchForLateThrottle(
  instance: Instance,
  req: { digestAuth?: { realm: string }; [COUNTED]?: true },
  realm: string,
): void {
  const { throttle, respond } = instance;
  if (throttle && req.digestAuth?.realm === realm && !req[COUNTED]) {
    warnOnce(
      instance,
      'THROTTLE',
      'digestAuth: throttle counts no guesses here, because an earlier digestAuth() or guardServer() refuses ' +
        'wrong passwords first. Give throttle to the first one.',
    );
  }
  // A `respond` that takes next() may hand wrong guesses on.
  if (throttle || respond?.length === 4) req[COUNTED] = true;
}

/** For a header that an earlier instance has accepted, and that answers nothing which this one offers. */
export function warnOfOtherOffer(instance: object): void {
  warnOnce(
    instance,
    'STACKED',
    'digestAuth: an earlier digestAuth() or guardServer() on this request has another realm, algorithm, qop or ' +
      'userhash, so a client cannot answer both. Use one instance with locations, where each location has its own.',
  );
}
