// Checks the options that say how users log in, at the top level or at one location.
import type { LoginSettings } from '../access/login-settings.js';
import type { FromRequest } from '../support/callbacks.js';
import { show } from '../support/errors.js';
import { resolveNonces } from './nonces.js';
import { resolveOffer } from './offer.js';
import { type RawOptions, optionError } from './raw-options.js';
import { type OpenFiles, resolveUsers } from './users.js';

/** The options that a location may set, and otherwise inherits. */
// prettier-ignore
export const LOGIN_NAMES = [
  'realm', 'provider', 'groupFile', 'domain', 'algorithm', 'qop', 'basic', 'userhash', 'charset', 'opaque', 'authInfo',
  'nonceLifetime', 'nonceFormat', 'ncCheck', 'queryStringHack', 'sharedCache',
] as const;

/** These options change what is sent to the client, but not how its header is judged. */
const NEVER_CHECKED: readonly string[] = ['domain', 'charset', 'opaque', 'authInfo', 'sharedCache'];

export function resolveLogin(raw: RawOptions, files: OpenFiles): LoginSettings {
  const offer = resolveOffer(raw);
  const login = {
    queryStringHack: checkQueryStringHack(raw.queryStringHack),
    ...offer,
    ...resolveNonces(raw, offer.realm),
    // The users come last, so that a wrong option is reported before any file is read.
    ...resolveUsers(raw, files),
  };
  const checked = LOGIN_NAMES.filter((name) => !NEVER_CHECKED.includes(name));
  return Object.assign(login, {
    checks: files.keyOf(checked.map((name) => (name === 'provider' ? login.providers : raw[name]))),
    users: files.keyOf([login.realm, login.providers]),
    auditHashes: files.audit(login),
  });
}

function checkQueryStringHack(value: unknown = false): LoginSettings['queryStringHack'] {
  if (typeof value === 'boolean' || value instanceof RegExp) return value;
  if (typeof value === 'function') return value as FromRequest<unknown>;
  const remedy = 'Use /MSIE/ for old Internet Explorer.';
  throw optionError('queryStringHack', 'true, a RegExp or a function', show(value), remedy);
}
