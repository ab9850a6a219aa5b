// Warnings about user files, group files and key-value stores.
import type { HashName } from '../protocol/algorithms.js';
import { show } from '../support/errors.js';
import { warn, warnOnce } from './emit.js';

/** By file: the content that was last warned about, so that several instances on one file warn once. */
const warnedContents = new Map<string, string>();
const thisProcess = {};

/** `messages` come from the file's reader, and name each bad line with its remedy. */
export function warnOfBadEntries(file: string, contentHash: string, messages: readonly string[]): void {
  if (warnedContents.get(file) === contentHash) return;
  warnedContents.set(file, contentHash);
  for (const message of messages) warn('BAD_ENTRY', message);
}

export function warnOfUnusualMark(store: object): void {
  warnOnce(
    store,
    'BAD_ENTRY',
    'keyValue: a value in the store has a mark on its hash, so its user is disabled. A value is hash or ' +
      'hash:group,group. To disable a user on purpose, put "!" before the hash.',
  );
}

export function warnOfReplacedFile(path: string): void {
  warnOnce(
    thisProcess,
    'FILE_REPLACED',
    `${path} has been replaced, but this process still reads the old file, so a user who was locked out ` +
      'can still log in. That happens if a container mounts the file alone. Mount its folder instead, and restart.',
    path,
  );
}

/** `shownRealms` are the file's own realms, quoted and with any hash masked. */
export function warnOfMissingRealm(path: string, realm: string, shownRealms: readonly string[]): void {
  warn(
    'NO_REALM',
    `${path} has no user in the realm ${show(realm)}. Its realms: ${shownRealms.join(', ') || 'none'}.`,
  );
}

export function warnOfMissingHash(path: string, realm: string, hash: HashName): void {
  const effect = `Clients that choose ${hash} cannot log in from it.`;
  warn('NO_HASH', `${path} has no ${hash} hash in the realm ${show(realm)}. ${effect}`);
}

export function warnOfUsersWithoutHash(
  path: string | undefined,
  realm: string,
  hash: HashName,
  count: number,
): void {
  warn(
    'NO_HASH',
    `${path} has no ${hash} hash for ${count} ${count === 1 ? 'user' : 'users'} in the realm ${show(realm)}. ` +
      `They cannot log in with a client that chooses ${hash}. Set their passwords again with that hash. ` +
      `To list them in a text file, run: npx express-digest-auth --list --missing ${hash} FILE REALM`,
  );
}
