// `readMethods`.
import { wrong } from '../raw-options.js';
import { checkList } from '../../support/arguments.js';
import { ourTypeError, show } from '../../support/errors.js';
import { USUAL_READS } from '../../access/locations/methods.js';

/** From HTTP, WebDAV and its extensions for versions, access control, bindings, ordering and calendars. */
// prettier-ignore
const ONLY_WRITE = [
  'PUT', 'DELETE', 'PATCH', 'LINK', 'UNLINK', 'MKCOL', 'PROPPATCH', 'MOVE', 'LOCK', 'UNLOCK', 'VERSION-CONTROL',
  'CHECKOUT', 'CHECKIN', 'UNCHECKOUT', 'MKWORKSPACE', 'UPDATE', 'LABEL', 'MERGE', 'BASELINE-CONTROL', 'MKACTIVITY', 'ACL',
  'BIND', 'UNBIND', 'REBIND', 'ORDERPATCH', 'MKREDIRECTREF', 'UPDATEREDIRECTREF', 'MKCALENDAR',
];

export function checkReadMethods(raw: { readMethods?: unknown; require?: unknown }): ReadonlySet<string> {
  if (raw.readMethods === undefined) return USUAL_READS;
  if (raw.require !== undefined) {
    const fault =
      'readMethods says which methods read covers, so it needs read or write in place of require.';
    throw ourTypeError('INVALID_ARGUMENT', `digestAuth: ${fault}`);
  }
  const methods = checkList('digestAuth: readMethods', raw.readMethods).map((name) => {
    if (typeof name !== 'string' || !/^[\w-]+$/.test(name))
      throw wrong('readMethods', 'a list of methods', show(name), "Write it as ['GET', 'POST', 'OPTIONS'].");
    if (ONLY_WRITE.includes(name.toUpperCase()))
      throw wrong(
        'readMethods',
        'methods that can read',
        show(name),
        'Leave it out, and let write say who may use it.',
      );
    return name.toUpperCase();
  });
  // As in Apache.
  return new Set(methods.flatMap((name) => (name === 'GET' || name === 'HEAD' ? ['GET', 'HEAD'] : name)));
}
