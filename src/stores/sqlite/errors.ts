// What went wrong with the file, and what to do about it. The drivers agree on SQLite's messages, not on codes.
import { toError } from '../../support/errors.js';

/** The connection no longer leads to the file at the path. A new connection will. */
export class Replaced extends Error {
  override message = 'something keeps changing or replacing it';
}

export const NOT_OURS = 'it was not made by sqliteStore(), or its header is damaged';
export const LOCKED = 'database is locked';
export const DAMAGED = 'it is damaged';

const BUSY = /is locked|locking protocol/;
const DAMAGE = /damaged|malformed|not a database|no such (table|column)|unsupported file format/;

const REMEDIES: [cause: RegExp, remedy: string][] = [
  [/not made by|regular file/, 'Give the store a path of its own. Nothing was changed.'],
  [BUSY, 'Another program has held it for 2 s. End that program or its transaction.'],
  [DAMAGE, 'Delete it, and a new one is made. It holds only nonce counts and a random secret.'],
  [/ENOENT|ENOTDIR/, 'Create its folder first.'],
  [/ENOSPC|is full|I\/O error/, 'Check that the disk has room.'],
  [
    /EACCES|EPERM|EROFS|readonly|unable to open/,
    'Run as the user who owns the file, and let that user write to its folder.',
  ],
];

export const isPassing = (error: unknown): boolean =>
  error instanceof Replaced || BUSY.test(toError(error).message);

export const isDamage = (error: unknown): boolean => DAMAGE.test(toError(error).message);

export function explain(path: string, cause: unknown): Error {
  const { message } = toError(cause);
  const remedy = REMEDIES.find(([pattern]) => pattern.test(message))?.[1] ?? '';
  return new Error(`sqliteStore: cannot use ${path}: ${message}. ${remedy}`.trim(), { cause });
}
