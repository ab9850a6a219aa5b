// Runs the checks of verify.ts, and does what follows their verdict on any host:
// the challenge, `req.digestAuth`, the hooks and the debug line.
import type { DigestUser } from '../access/require.js';
import type { Config } from '../options/index.js';
import type { View } from '../request/view.js';
import { type Steps, wait } from '../support/async.js';
import { toError } from '../support/errors.js';
import type { Outcome } from '../types.js';
import { debug, logRefusal } from './debug-log.js';
import { watchForLateThrottle } from './late-throttle.js';
import { addChallenge } from './next-challenge.js';
import { crossSite } from './refusals.js';
import { verify } from './verify.js';

type Marked = { digestAuth?: DigestUser };

/** Gives nothing for a request that is open to all. */
export function* decide(config: Config, request: View): Steps<Outcome | undefined> {
  const req: Marked = request.original;
  let outcome: Outcome | undefined;
  try {
    outcome = yield* verify(config, request);
  } finally {
    request.release();
  }
  if (!outcome) return undefined;
  if (outcome.ok && request.isCrossSiteUpgrade?.()) outcome = crossSite(outcome.user);
  if (!outcome.ok) {
    // An earlier instance may have accepted the request.
    if (req.digestAuth) delete req.digestAuth;
    if (outcome.status === 401) yield* addChallenge(outcome, config, request);
    // A stored challenge would lock everyone out.
    outcome.headers['Cache-Control'] = 'no-store';
    if (outcome.reason === 'unknown-user') config.auditHashes();
    if (debug.enabled) logRefusal(config, request, outcome);
    if (config.onFailure) yield* wait(config.onFailure(outcome, req));
  } else if (outcome.user) {
    watchForLateThrottle(config, req);
    req.digestAuth = outcome.user;
    if (config.onSuccess) yield* wait(config.onSuccess(outcome.user, req));
  }
  return outcome;
}

/** The error to hand on. A request that failed keeps no user. */
export function failure(req: Marked, thrown: unknown): Error {
  delete req.digestAuth;
  return toError(thrown);
}
