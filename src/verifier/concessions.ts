// Whether this client may do less than Digest asks: send Basic, leave its query unsigned, or sign before any challenge.
import type { LoginSettings } from '../access/login-settings.js';
import type { Credentials } from '../protocol/authorization.js';
import { hasNonceLength } from '../protocol/nonce.js';
import type { RequestView } from '../request/view.js';
import { type FromRequest, callNow } from '../support/callbacks.js';
import { warnIfTruthy } from '../warnings/callbacks.js';

export function offersBasic({ basic }: LoginSettings, request: RequestView): boolean {
  return typeof basic === 'boolean' ? basic && request.secure() : givesTrue('basic', basic, request);
}

export function mayDropQuery({ queryStringHack: hack }: LoginSettings, request: RequestView): boolean {
  if (typeof hack === 'boolean') return hack;
  if (typeof hack === 'function') return givesTrue('queryStringHack', hack, request);
  // Unlike test(), search() keeps no state for a RegExp with the g flag.
  return ((request.header('user-agent') as string | undefined) ?? '').search(hack) !== -1;
}

function givesTrue(option: string, callback: FromRequest<unknown>, request: RequestView): boolean {
  const result = callNow(option, callback, request.original);
  warnIfTruthy(callback, { option }, result);
  return result === true;
}

/**
 * Whether the client has signed without seeing a challenge, and so could not know what we offer. It tries again only
 * after `stale=true`. Its next header has a nonce of ours, so a client that cannot use the offer does not loop.
 */
export function hasMadeUpNonce(
  { realm, issuer, bindTo }: LoginSettings,
  sent: Credentials,
  request: RequestView,
): boolean {
  // A browser may send a real nonce from another realm of this site, whose signature this login cannot check.
  if (sent.realm !== realm) return !hasNonceLength(sent.nonce);
  return !issuer.read(sent.nonce, bindTo?.(request.original));
}
