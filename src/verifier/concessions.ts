// Whether this client may do less than Digest asks: send Basic, or leave its query unsigned.
import type { Login } from '../options/login.js';
import type { View } from '../request/view.js';
import { callNow } from '../support/callbacks.js';

export function offersBasic({ basic }: Login, request: View): boolean {
  if (typeof basic === 'boolean') return basic && request.secure();
  return callNow('basic', basic, request.original) === true;
}

export function mayDropQuery({ queryStringHack: hack }: Login, request: View): boolean {
  if (typeof hack === 'boolean') return hack;
  if (typeof hack === 'function') return callNow('queryStringHack', hack, request.original) === true;
  // Unlike test(), search() keeps no state for a RegExp with the g flag.
  return ((request.header('user-agent') as string | undefined) ?? '').search(hack) !== -1;
}
