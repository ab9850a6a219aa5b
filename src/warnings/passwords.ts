// Warnings about stored passwords: those that no client will send, and old ones that could come back.
import { show } from '../support/errors.js';
import { warn, warnOnce } from './emit.js';

/** Warns once for each `owner` and cause. `subject` starts the message, as in "ha1: the password". */
export function warnIfUntypable(owner: object, subject: string, text: string): void {
  // Text that was read from a file keeps its line end and its byte-order mark.
  if (/[\r\n]|^\ufeff/.test(text)) {
    const fault = 'holds a line end or a byte-order mark, so a login without it fails';
    warnOnce(owner, 'LINE_END', `${subject} ${fault}. If it comes from a file, call trim() on it.`);
  }
  const accent = accentWarning(subject, text);
  if (accent) warnOnce(owner, 'ACCENT', accent);
}

/**
 * The text of a warning if `text` has a combining accent. Most keyboards send "é" as one character, which hashes
 * differently.
 */
export function accentWarning(subject: string, text: string): string | undefined {
  if (text === text.normalize('NFC')) return undefined;
  return (
    `${subject} has a combining accent. It is stored as given, and the same text with composed letters (NFC), ` +
    "which most keyboards send, will not match. In code, call normalize('NFC') on it."
  );
}

export function warnOfOldPassword(name: string, realm: string): void {
  warn(
    'OLD_PASSWORD',
    `withPrevious: ${show(name)} in the realm ${show(realm)} is disabled or missing in the current ` +
      'provider, but still has a password in the previous one. That password will work again as soon as the user ' +
      'gets a new one. Delete the user from the previous provider, for a file with --delete.',
  );
}
