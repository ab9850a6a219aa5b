// Runs the checks of verify.ts, and then does what every kind of server needs after the verdict: it adds the challenge,
// sets `req.digestAuth`, calls the hooks and writes the debug line.
import type { Policy } from '../access/locations/policy.js';
import type { DigestUser } from '../access/require.js';
import type { RequestView } from '../request/view.js';
import { type MaybePromise, type Steps, run, wait } from '../support/async.js';
import { toError } from '../support/errors.js';
import type { Outcome } from '../types.js';
import { warnOfOtherOffer, watchForLateThrottle } from '../warnings/stacking.js';
import type { Config } from './config.js';
import { debug, logRefusal } from './debug-log.js';
import { addChallenge } from './next-challenge.js';
import { verify } from './verify.js';

type Marked = { digestAuth?: DigestUser };

/** Gives nothing for a request that is open to all, or that `skip` lets pass. */
export function decide(
  config: Config,
  policy: Policy,
  request: RequestView,
): MaybePromise<Outcome | undefined> {
  if (!policy.isOpen) return run(decideInSteps(config, policy, request));
  config.watch?.(request, policy);
  return undefined;
}

function* decideInSteps(config: Config, policy: Policy, request: RequestView): Steps<Outcome | undefined> {
  const req: Marked = request.original;
  if (config.needsAddress) request.keepAddress?.();
  let outcome: Outcome | undefined;
  try {
    outcome = yield* verify(config, policy, request);
  } finally {
    request.release();
  }
  if (!outcome) return undefined;
  if (outcome.ok) config.watch?.(request, policy);
  if (!outcome.ok) {
    // An earlier instance may have accepted the request.
    if (req.digestAuth) {
      if (outcome.reason === 'unsupported') warnOfOtherOffer(config);
      delete req.digestAuth;
    }
    if (outcome.status === 401) yield* addChallenge(outcome, policy.logins[0]!, request);
    // A stored challenge would lock everyone out.
    outcome.headers['Cache-Control'] = 'no-store';
    if (outcome.reason === 'unknown-user') for (const login of policy.logins) login.auditHashes();
    if (debug.enabled) logRefusal(config, policy, request, outcome);
    if (config.onFailure) yield* wait(config.onFailure(outcome, req));
  } else if (outcome.user) {
    watchForLateThrottle(config, req, outcome.user.realm);
    req.digestAuth = outcome.user;
    if (config.onSuccess) yield* wait(config.onSuccess(outcome.user, req));
  }
  return outcome;
}

/** Takes the user off a request that ended in an error, and gives the error to hand on. */
export function failure(req: Marked, thrown: unknown): Error {
  delete req.digestAuth;
  return toError(thrown);
}
