// Turns the verifier's decisions into outcomes: status, message and headers.
import type { IncomingMessage } from 'node:http';
import type { DigestUser } from './access/require.js';
import { withDeadline } from './nonce/store.js';
import type { Config } from './options.js';
import type { Credentials } from './protocol/authorization.js';
import { authenticationInfo } from './protocol/challenge.js';
import { type MaybePromise, andThen } from './support/async.js';
import type { Outcome, OutcomeHeaders, Reason, Refusal } from './types.js';

export interface Visit {
  readonly config: Config;
  readonly req: IncomingMessage;
  readonly credentials?: Credentials;
}

interface Wording {
  /** 401 stands for 407 in a proxy, and brings a challenge. */
  readonly status: number;
  readonly message: string;
}

const BAD_LOGIN = { status: 401, message: 'The user name or password is wrong.' };

// No message repeats anything that the client sent.
const REFUSALS: Record<Reason, Wording> = {
  forbidden: { status: 403, message: 'Access is forbidden.' },
  missing: { status: 401, message: 'Authentication is required.' },
  malformed: { status: 400, message: 'The Digest header is malformed.' },
  unsupported: { status: 401, message: 'The Digest header does not answer the challenge.' },
  'uri-mismatch': {
    status: 400,
    message:
      'The uri in the Digest header does not name this request. If a proxy rewrites paths, the server needs ' +
      'the requestUri option. If the client leaves out the query, it needs queryStringHack.',
  },
  'body-too-large': { status: 413, message: 'The body is larger than the bodyLimit for auth-int.' },
  'unknown-user': BAD_LOGIN,
  'wrong-password': BAD_LOGIN,
  stale: { status: 401, message: 'The nonce is no longer valid. Answer the new challenge.' },
  replay: { status: 401, message: 'The nonce was already used with this count. Answer the new challenge.' },
};

export function refuse(visit: Visit, reason: Reason, wording?: Partial<Wording>): MaybePromise<Outcome> {
  const { status, message } = { ...REFUSALS[reason], ...wording };
  const refusal: Refusal = { ok: false, status, reason, message, headers: {} };
  if (visit.credentials) refusal.username = visit.credentials.username;
  if (status !== 401) return refusal;

  const { role, challenges } = visit.config;
  return withNewNonce(visit, (nonce) => {
    const lines = challenges(nonce, reason === 'stale' || reason === 'replay');
    refusal.status = role.status;
    refusal.headers[role.challenge] = lines.length === 1 ? lines[0]! : lines;
    return refusal;
  });
}

export function accept(user?: DigestUser, headers: OutcomeHeaders = {}): Outcome {
  return { ok: true, user, headers };
}

/** Accepts with `Authentication-Info`. A one-use nonce brings its successor, which saves the client a 401. */
export function acceptWithInfo(
  visit: Required<Visit>,
  user: DigestUser,
  rspauth?: string,
): MaybePromise<Outcome> {
  const { config, credentials } = visit;
  const finish = (nextnonce?: string): Outcome => {
    const info = authenticationInfo(credentials, rspauth, nextnonce);
    return accept(user, info ? { [config.role.info]: info } : {});
  };
  return config.oneUse ? withNewNonce(visit, finish) : finish();
}

function withNewNonce({ config, req }: Visit, finish: (nonce: string) => Outcome): MaybePromise<Outcome> {
  const binding = config.bindTo?.(req);
  return andThen(
    withDeadline(config.clock.stamp()),
    (issuer, now) => finish(issuer.issue(now, binding)),
    config.issuer,
  );
}
