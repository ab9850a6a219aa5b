// What the client is given for its next request: a challenge after a refusal, Authentication-Info after a login.
import type { LoginSettings } from '../access/login-settings.js';
import { hashHex } from '../protocol/algorithms.js';
import type { Credentials } from '../protocol/authorization.js';
import { type Choice, authenticationInfo } from '../protocol/challenge.js';
import { type Key, digestInput } from '../protocol/digest.js';
import type { RequestView } from '../request/view.js';
import { fromStore } from '../stores/store.js';
import type { Steps } from '../support/async.js';
import type { OutcomeHeaders, Refusal } from '../types.js';
import { offersBasic } from './concessions.js';

export function* addChallenge(refusal: Refusal, login: LoginSettings, request: RequestView): Steps<void> {
  const stale = refusal.reason === 'stale' || refusal.reason === 'replay';
  const lines = login.challenges(newNonce(login, request, yield* fromStore(login.clock.stamp())), stale);
  if (offersBasic(login, request)) lines.push(login.basicChallenge);
  refusal.status = login.role.status;
  refusal.headers[login.role.challenge] = lines.length === 1 ? lines[0]! : lines;
}

/** A digest that was right. */
export interface Proof {
  readonly login: LoginSettings;
  readonly sent: Credentials;
  readonly choice: Choice;
  readonly key: Key;
}

/** The `Authentication-Info` header, if there is one. After a one-use nonce it brings the next, which saves a 401. */
export function* infoHeaders(
  { login, sent, choice, key }: Proof,
  request: RequestView,
): Steps<OutcomeHeaders> {
  const { algorithm, qop } = choice;
  // Under auth-int, rspauth would have to cover a response body that does not exist yet.
  const provable = login.authInfo && qop !== 'auth-int';
  const rspauth = provable
    ? hashHex(algorithm.hash, digestInput(algorithm, key, sent, { method: '' }))
    : undefined;
  // A -sess login gets no next nonce, because cadaver would take it but keep the old nonce's session key.
  const nextnonce =
    login.oneUse && !algorithm.session
      ? newNonce(login, request, yield* fromStore(login.clock.stamp()))
      : undefined;
  const info = authenticationInfo(sent, rspauth, nextnonce);
  return info ? { [login.role.info]: info } : {};
}

function newNonce({ bindTo, issuer }: LoginSettings, request: RequestView, issuedAt: number): string {
  return issuer.issue(issuedAt, bindTo?.(request.original));
}
