// The edits that the command, setPassword() and deleteUser() share.
import { Findings } from '../files/findings.js';
import { TextFile } from '../files/lines.js';
import { noteOwnEdit } from '../files/live-file.js';
import { readFile } from '../files/read.js';
import type { HashName } from '../protocol/algorithms.js';
import { hashPassword } from '../protocol/digest.js';
import { hasUsualMark } from '../providers/htdigest-line.js';
import { readUsers } from '../providers/htdigest-reader.js';
import type { UserTable } from '../providers/user-table.js';
import { fs } from '../support/builtins.js';
import { ourError } from '../support/errors.js';
import { type Identity, type OwnLine, linesOf, replaceUser, withMark } from './content.js';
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
export function openUserFile(
  path: string,
  realm: string,
  bytes = readFile(path),
): { file: TextFile; users: UserTable } {
  const file = new TextFile(bytes, path);
  const users = readUsers(file, 'SHA-256', new Findings(path));
  if (users.realms.length > 0) return { file, users };
  const texts = Array.from(file.lines(), ({ text }) => text).filter(Boolean);
  if (texts.length === 0 || texts.some((text) => OF_A_USER_FILE.test(text) || text.includes(`:${realm}:`)))
    return { file, users };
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

export interface PasswordWritten {
  readonly hashes: HashName[];
  /** The users as they were before. */
  readonly before: UserTable;
}

/** `start` says when to begin with an empty file. */
export async function writePassword(
  path: string,
  change: NewPassword,
  start: 'always' | 'if missing' | 'never',
): Promise<PasswordWritten> {
  const { username, realm, password } = change;
  let result!: PasswordWritten;
  await replaceFile(path, () => {
    const empty = start === 'always' || (start === 'if missing' && !fs.existsSync(path));
    const { file, users } = openUserFile(path, realm, empty ? Buffer.alloc(0) : undefined);
    const old = linesOf(file, change, path);
    const hashes = change.hashes ?? hashesFor(old);
    checkAllowed(hashes);
    result = { hashes, before: users };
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
    const { file } = openUserFile(path, identity.realm);
    const old = linesOf(file, identity, path);
    return old.length > 0 ? replaceUser(file, identity, old, []) : undefined;
  });
  noteOwnEdit();
  return removed;
}

export type MarkResult = 'changed' | 'unchanged' | 'no such user' | 'other mark';

/** The user's first line decides, as in Apache, so only that changes. */
export async function setDisabled(path: string, identity: Identity, disabled: boolean): Promise<MarkResult> {
  let result: MarkResult = 'changed';
  await replaceFile(path, () => {
    const { file, users } = openUserFile(path, identity.realm);
    const [first] = linesOf(file, identity, path);
    if (!first) result = 'no such user';
    else if (users.isDisabled(identity.realm, identity.username) === disabled) result = 'unchanged';
    else if (!disabled && !hasUsualMark(first.line.text, identity.realm)) result = 'other mark';
    else return withMark(file, identity, first, disabled);
    return undefined;
  });
  return result;
}
