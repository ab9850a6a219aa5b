// Warnings about what the app's callbacks return.
import { kindOf } from '../support/errors.js';
import { warnOnce } from './emit.js';
import { inLocation } from './locations.js';

/** Warns once for each callback that gives a value such as SQLite's `1`, and so seems to mean yes. */
export function warnIfTruthy(
  owner: object,
  { option, location }: { option: string; location?: string | undefined },
  result: unknown,
): void {
  if (!result || result === true) return;
  const subject = inLocation(location) + option;
  warnOnce(
    owner,
    'NOT_TRUE',
    `${subject} gave ${result === 1 ? '1' : kindOf(result)}, which counts as no, because only true ` +
      'counts as yes. Return a boolean, as in row.admin === 1.',
    subject,
  );
}
