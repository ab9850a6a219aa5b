// The status and message of each refusal.
import type { AllowFrom, Rule } from '../access/locations/location.js';
import type { Obstacle } from '../access/locations/policy.js';
import { type Credentials, isDigest } from '../protocol/authorization.js';
import { type Account, hasPassword } from '../providers/provider.js';
import type { BodyFault } from '../request/held-body.js';
import type { Reason, Refusal } from '../types.js';

interface Wording {
  /** A 401 gets a challenge later on, and becomes a 407 under `proxy`. */
  readonly status: number;
  readonly message: string;
}

const BAD_LOGIN = { status: 401, message: 'The user name or password is wrong.' };

// No message repeats anything that the client sent.
const REFUSALS: Record<Reason, Wording> = {
  forbidden: { status: 403, message: 'Access is forbidden.' },
  missing: { status: 401, message: 'Authentication is required.' },
  malformed: { status: 400, message: 'The header is malformed.' },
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

export function refuse(reason: Reason, claimed?: { username: string }, wording?: Partial<Wording>): Refusal {
  const usual = REFUSALS[reason];
  const { status = usual.status, message = usual.message } = wording ?? usual;
  const refusal: Refusal = { ok: false, status, reason, message, headers: {} };
  if (claimed) refusal.username = claimed.username;
  return refusal;
}

/** The rule behind each 403, for the debug line. */
export const refusers = new WeakMap<Refusal, AllowFrom | Rule>();

export function forbiddenBy(refuser: AllowFrom | Rule, claimed?: { username: string }): Refusal {
  const refusal = refuse('forbidden', claimed);
  refusers.set(refusal, refuser);
  // Not enumerable, because an app may send the refusal to the client as JSON.
  if (refuser.location !== undefined) Object.defineProperty(refusal, 'location', { value: refuser.location });
  return Object.defineProperty(refusal, 'rule', { value: refuser.option });
}

const RESPELL = 'is ambiguous. Write it in its usual spelling, with no dot segment or extra slash.';
const OBSTACLES: Record<Obstacle, [Reason, message: string]> = {
  'odd origin': [
    'malformed',
    'The Host header, or one that a proxy sets, could be read as a part of the path.',
  ],
  'ambiguous path': ['malformed', `The path ${RESPELL}`],
  'ambiguous destination': ['malformed', `The path in Destination or If ${RESPELL}`],
  'realm below': ['forbidden', 'This request takes a folder, and a part of that needs another login.'],
  'other realm': ['forbidden', 'The path in Destination or If may need another login than this request.'],
};

export function refuseObstacle(obstacle: Obstacle): Refusal {
  const [reason, message] = OBSTACLES[obstacle];
  return refuse(reason, undefined, { message });
}

export function badLogin(account: Account | undefined, claimed: { username: string }): Refusal {
  return refuse(hasPassword(account) ? 'wrong-password' : 'unknown-user', claimed);
}

export function malformed(header: string, fault: string): Refusal {
  const scheme = isDigest(header) ? 'Digest' : 'Basic';
  return refuse('malformed', undefined, { message: `The ${scheme} header is malformed: ${fault}.` });
}

export function notOffered(parameter: string, credentials: Credentials): Refusal {
  const message = `The ${parameter} in the Digest header is not what the challenge offers.`;
  return refuse('unsupported', credentials, { message });
}

export function refuseBody(fault: BodyFault, sent: Credentials): Refusal {
  if (fault === 'out-of-reach') {
    return refuse('unsupported', sent, { message: 'The qop auth-int cannot be checked here. Use auth.' });
  }
  if (fault === 'too-large') return refuse('body-too-large', sent);
  const message = 'The server has no room for this body now. Try again later.';
  return retryAfter(1, refuse('body-too-large', sent, { status: 503, message }));
}

export function crossSite(user: { username: string } | undefined): Refusal {
  const message =
    'A page of another site may not open this connection, unless the server lists it in origins.';
  return refuse('forbidden', user, { message });
}

export function throttled(seconds: number, claimed: { username: string }): Refusal {
  const message = 'There were too many wrong logins. Try again later.';
  return retryAfter(seconds, refuse('forbidden', claimed, { status: 429, message }));
}

function retryAfter(seconds: number, refusal: Refusal): Refusal {
  return seconds === Infinity ? refusal : { ...refusal, headers: { 'Retry-After': String(seconds) } };
}
