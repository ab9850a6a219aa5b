// What went wrong with the file, and what to do about it.
import { type Code, ourError, toError } from '../../support/errors.js';

const START_AGAIN =
  'Delete it together with its -wal and -shm files, and restart the app. They hold only nonce counts and a random secret.';
const OWN_PATH = 'Give the store a path of its own. Nothing was changed.';

/** An error in our own words. Its message goes on from "cannot use PATH: ". */
export class Fault extends Error {
  readonly kind: Code;

  constructor(kind: Code, message: string) {
    super(message);
    this.kind = kind;
  }
}

export const foreign = (): Fault =>
  new Fault('BAD_FILE', `it was not made by sqliteStore(), or its header is damaged. ${OWN_PATH}`);
export const notAFile = (): Fault => new Fault('BAD_FILE', `it is not a regular file. ${OWN_PATH}`);
export const damaged = (): Fault => new Fault('BAD_FILE', `it is damaged. ${START_AGAIN}`);
export const partlyGone = (): Fault =>
  new Fault('BAD_FILE', `it or its journal was deleted or replaced while in use. ${START_AGAIN}`);

/** The drivers agree on SQLite's messages, but not on codes. */
const BUSY = /is locked|locking protocol/;
const REMEDIES: [cause: RegExp, code: Code, remedy: string][] = [
  [BUSY, 'STORE_UNAVAILABLE', 'Another program has held it for 2 s. End that program or its transaction.'],
  [/malformed|no such (table|column)|unsupported file format/, 'BAD_FILE', START_AGAIN],
  [/ENOENT|ENOTDIR/, 'STORE_FAILED', 'Create its folder first.'],
  [
    /is full|I\/O error/,
    'STORE_FAILED',
    'Check that the disk has room. If one of its three files was deleted, delete all three and restart the app.',
  ],
  [
    /EACCES|EPERM|EROFS|readonly|unable to open/,
    'STORE_FAILED',
    'Run as the user who owns the file, and let that user write to its folder.',
  ],
];

/** Whether another try may succeed. */
export function isBusy(error: unknown): boolean {
  return error instanceof Fault ? error.kind === 'STORE_UNAVAILABLE' : BUSY.test(toError(error).message);
}

export function toSqliteError(path: string, cause: unknown): Error {
  const { message } = toError(cause);
  if (!(cause instanceof Fault) && message.includes('not a database')) return toSqliteError(path, foreign());
  const text = `sqliteStore: cannot use ${path}: ${message}`;
  if (cause instanceof Fault) return ourError(cause.kind, text);
  const [, code = 'STORE_FAILED', remedy = ''] = REMEDIES.find(([pattern]) => pattern.test(message)) ?? [];
  return ourError(code, `${text}. ${remedy}`.trim(), { cause });
}
