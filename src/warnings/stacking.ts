// Notices instances that do not work together on one request.
import type { DigestUser } from '../access/require.js';
import type { Config } from '../config/index.js';
import { warnOnce } from '../support/errors.js';
import type { Refusal } from '../types.js';

// Registered, so that the ESM and CommonJS builds agree on it.
const COUNTED = Symbol.for('express-digest-auth.guesses-counted');

/**
 * A `throttle` never counts a guess if an earlier instance refuses the wrong ones first.
 * This is for a request that has logged in, before this instance sets its user.
 */
export function watchForLateThrottle(
  config: Config,
  req: { digestAuth?: DigestUser; [COUNTED]?: true },
  { realm }: DigestUser,
): void {
  const { throttle, respond } = config;
  if (throttle && req.digestAuth?.realm === realm && !req[COUNTED]) {
    warnOnce(
      config,
      'THROTTLE',
      'digestAuth: throttle counts no guesses here, because an earlier digestAuth() or guardServer() refuses ' +
        'wrong passwords first. Give throttle to the first one.',
    );
  }
  // A `respond` that takes next() may hand wrong guesses on.
  if (throttle || respond?.length === 4) req[COUNTED] = true;
}

/** For a request that an earlier instance has accepted. */
export function watchForOtherOffer(config: Config, { reason }: Refusal): void {
  if (reason !== 'unsupported') return;
  warnOnce(
    config,
    'STACKED',
    'digestAuth: an earlier digestAuth() or guardServer() on this request has another realm, algorithm, qop or ' +
      'userhash, so a client cannot answer both. Use one instance with locations, where each area has its own.',
  );
}
