// Keeps hashes out of what we print about a user file.
import { show } from '../../support/errors.js';

/**
 * Hides what may be a hash in a realm. A line that is cut off and joined to the next, as in `ann:r:5f3abob:r:HASH`,
 * has the realm `r:5f3abob:r`. So after a colon, four hex digits are enough, unless they are a port number.
 */
export function maskHashes(realm: string): string {
  const [first = '', ...later] = realm.split(':');
  const mask = (run: string): string => (/^\d{1,5}$/.test(run) ? run : '…');
  return [
    first.replace(/^\W?[\da-f]{32,}/i, '…'),
    ...later.map((field) => field.replace(/[\da-f]{4,}/gi, mask)),
  ].join(':');
}

/** Text from a file, quoted for a message. A damaged line can leave a hash anywhere in it. */
export function showMasked(text: string): string {
  return show(maskHashes(text.slice(0, 300)).replace(/[\da-f]{16,}/gi, '…'));
}
