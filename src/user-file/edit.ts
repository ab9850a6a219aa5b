// The edits that the command, setPassword() and deleteUser() share.
import { Findings } from '../files/findings.js';
import { TextFile } from '../files/lines.js';
import { noteOwnEdit } from '../files/live-file.js';
import { readFile } from '../files/read.js';
import type { HashName } from '../protocol/algorithms.js';
import { hashPassword } from '../protocol/digest.js';
import { readUsers } from '../providers/htdigest-reader.js';
import { fs } from '../support/builtins.js';
import { ourError } from '../support/errors.js';
import { type Identity, type OwnLine, linesOf, replaceUser } from './content.js';
import { replaceFile } from './replace-file.js';
import { checkAllowed } from './valid-user.js';

export interface NewPassword extends Identity {
  readonly password: string;
  /** Default: those that the user has, or MD5. */
  readonly hashes: HashName[] | undefined;
}

/** A line that holds a hash or what is left of one, or user:realm: with only a mark. */
const OF_A_USER_FILE = /:[^:]*[\da-f]{32}|^[^:]+:[^\s:][^:]*:(?:$|[*!])/i;

/** Throws for a file of another kind, which an edit would damage. */
export function openUserFile(path: string, realm: string): TextFile {
  const file = new TextFile(readFile(path), path);
  if (readUsers(file, 'SHA-256', new Findings(path)).realms.length > 0) return file;
  const texts = Array.from(file.lines(), ({ text }) => text).filter(Boolean);
  if (texts.length === 0 || texts.some((text) => OF_A_USER_FILE.test(text) || text.includes(`:${realm}:`)))
    return file;
  throw ourError(
    'BAD_FILE',
    `${path} has no line of the form user:realm:hash. It may be a group file. Check the path.`,
  );
}

export function hashesFor(old: OwnLine[]): HashName[] {
  const had = old
    .filter(({ digits }) => digits > 0)
    .map(({ digits }): HashName => (digits === 32 ? 'MD5' : 'SHA-256'));
  return had.length > 0 ? [...new Set(had)].sort() : ['MD5'];
}

/** `start` says when to begin with an empty file. */
export async function writePassword(
  path: string,
  change: NewPassword,
  start: 'always' | 'if missing' | 'never',
): Promise<{ hashes: HashName[]; existed: boolean }> {
  const { username, realm, password } = change;
  let result!: { hashes: HashName[]; existed: boolean };
  await replaceFile(path, () => {
    const empty = start === 'always' || (start === 'if missing' && !fs.existsSync(path));
    const file = empty ? new TextFile(Buffer.alloc(0), path) : openUserFile(path, realm);
    const old = linesOf(file, change, path);
    const hashes = change.hashes ?? hashesFor(old);
    checkAllowed(hashes);
    result = { hashes, existed: old.length > 0 };
    return replaceUser(
      file,
      change,
      old,
      hashes.map((hash) => hashPassword(hash, username, realm, password)),
    );
  });
  noteOwnEdit();
  return result;
}

/** Gives whether there was such a user. */
export async function removeUser(path: string, identity: Identity): Promise<boolean> {
  const removed = await replaceFile(path, () => {
    const file = openUserFile(path, identity.realm);
    const old = linesOf(file, identity, path);
    return old.length > 0 ? replaceUser(file, identity, old, []) : undefined;
  });
  noteOwnEdit();
  return removed;
}
