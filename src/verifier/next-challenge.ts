// What the client is given for its next request: a challenge after a refusal, Authentication-Info after a login.
import type { Config } from '../options/index.js';
import { hashHex } from '../protocol/algorithms.js';
import type { Credentials } from '../protocol/authorization.js';
import { type Choice, authenticationInfo } from '../protocol/challenge.js';
import { type Key, digestInput } from '../protocol/digest.js';
import type { View } from '../request/view.js';
import { fromStore } from '../stores/store.js';
import type { Steps } from '../support/async.js';
import type { OutcomeHeaders, Refusal } from '../types.js';
import { offersBasic } from './concessions.js';

export function* addChallenge(refusal: Refusal, config: Config, request: View): Steps<void> {
  const stale = refusal.reason === 'stale' || refusal.reason === 'replay';
  const lines = config.challenges(yield* newNonce(config, request), stale);
  if (offersBasic(config, request)) lines.push(config.basicChallenge);
  refusal.status = config.role.status;
  refusal.headers[config.role.challenge] = lines.length === 1 ? lines[0]! : lines;
}

/** `Authentication-Info`. A one-use nonce brings its successor, which saves the client a 401. */
export function* infoHeaders(
  config: Config,
  request: View,
  sent: Credentials,
  { algorithm, qop }: Choice,
  key: Key,
): Steps<OutcomeHeaders> {
  // Under auth-int, rspauth would have to cover a response body that does not exist yet.
  const provable = config.authInfo && qop !== 'auth-int';
  const rspauth = provable
    ? hashHex(algorithm.hash, digestInput(algorithm, key, sent, { method: '' }))
    : undefined;
  // Not under -sess: cadaver would take the new nonce and keep the old one's session key.
  const nextnonce = config.oneUse && !algorithm.session ? yield* newNonce(config, request) : undefined;
  const info = authenticationInfo(sent, rspauth, nextnonce);
  return info ? { [config.role.info]: info } : {};
}

function* newNonce({ bindTo, clock, issuer }: Config, request: View): Steps<string> {
  const binding = bindTo?.(request.original);
  return issuer.issue(yield* fromStore(clock.stamp()), binding);
}
