// How users log in, at the top level or at one location.
import type { FromRequest } from '../support/callbacks.js';
import { show } from '../support/errors.js';
import { type NonceOptions, nonceOptions } from './nonces.js';
import { type OfferOptions, offerOptions } from './offer.js';
import { type RawOptions, wrong } from './raw-options.js';
import { type OpenFiles, type UserOptions, userOptions } from './users.js';

/** The options that a location may set, and otherwise inherits. */
// prettier-ignore
export const LOGIN_NAMES = [
  'realm', 'provider', 'groupFile', 'domain', 'algorithm', 'qop', 'basic', 'userhash', 'charset', 'opaque', 'authInfo',
  'nonceLifetime', 'nonceFormat', 'ncCheck', 'queryStringHack', 'sharedCache',
] as const;

/** These only shape what is sent to the client. */
const NEVER_CHECKED: readonly string[] = ['domain', 'charset', 'opaque', 'authInfo', 'sharedCache'];

export interface Login extends OfferOptions, NonceOptions, UserOptions {
  readonly queryStringHack: boolean | RegExp | FromRequest<unknown>;
  /** Logins that have the same text here judge a header alike, so only one of them needs to. */
  readonly checks: string;
  /** Warns if a changed file has users who lack a hash. */
  readonly auditHashes: () => void;
}

export function resolveLogin(raw: RawOptions, files: OpenFiles): Login {
  const offer = offerOptions(raw);
  const login = {
    queryStringHack: checkQueryStringHack(raw.queryStringHack),
    ...offer,
    ...nonceOptions(raw, offer.realm),
    // Last, so that a wrong option is reported before any file is read.
    ...userOptions(raw, files),
  };
  const checked = LOGIN_NAMES.filter((name) => !NEVER_CHECKED.includes(name));
  return Object.assign(login, {
    checks: files.keyOf(checked.map((name) => (name === 'provider' ? login.providers : raw[name]))),
    auditHashes: files.audit(login),
  });
}

function checkQueryStringHack(value: unknown = false): Login['queryStringHack'] {
  if (typeof value === 'boolean' || value instanceof RegExp) return value;
  if (typeof value === 'function') return value as FromRequest<unknown>;
  const remedy = 'Use /MSIE/ for old Internet Explorer.';
  throw wrong('queryStringHack', 'true, a RegExp or a function', show(value), remedy);
}
