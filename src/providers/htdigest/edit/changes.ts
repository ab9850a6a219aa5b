// The edits that the command, setPassword() and deleteUser() share.
import type { HashName } from '../../../protocol/algorithms.js';
import { hashPassword } from '../../../protocol/digest.js';
import { fs } from '../../../support/builtins.js';
import { ourError } from '../../../support/errors.js';
import { Findings } from '../../files/findings.js';
import { TextFile } from '../../files/lines.js';
import { readFile } from '../../files/read.js';
import type { UserTable } from '../../user-table.js';
import { readUsers } from '../reader.js';
import { type Identity, type OwnLine, linesOf, replaceUser, withMark } from './content.js';
import { replaceFile } from './replace-file.js';
import { checkAllowed } from './valid-user.js';

export interface NewPassword extends Identity {
  readonly password: string;
  /** Default: those that the user has, or MD5. */
  readonly hashes: HashName[] | undefined;
}

/** Matches a line that shows a file to be a user file: one with a hash, or `user:realm:` with only a mark after it. */
const OF_A_USER_FILE = /:[^:]*[\da-f]{32}|^[^:]+:[^\s:][^:]*:(?:$|[*!])/i;

/** Reads a user file for an edit. It throws for a file of another kind, which the edit would damage. */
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

/** Sets a user's password. `start` says when to begin with an empty file in place of the existing one. */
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
  return result;
}

/** What an edit found under the lock, before it changed anything. */
export interface Found {
  readonly users: UserTable;
  /** The user's own lines. There are none if the file has no such user. */
  readonly lines: readonly OwnLine[];
}

export function removeUser(path: string, identity: Identity): Promise<Found> {
  return editUser(path, identity, (file, { lines }) => {
    const rest = replaceUser(file, identity, lines, []);
    try {
      openUserFile(path, identity.realm, rest);
    } catch {
      throw ourError(
        'BAD_FILE',
        `Without this user, ${path} would hold only lines of another kind, such as htpasswd's, and could not be ` +
          'opened. Use --disable, or first remove those lines or start them with "#". Nothing was changed.',
      );
    }
    return rest;
  });
}

/** Adds or removes the "!" on the user's first line, which is the one that decides, as in Apache. */
export function setDisabled(path: string, identity: Identity, disabled: boolean): Promise<Found> {
  return editUser(path, identity, (file, { users, lines: [first] }) => {
    const mustChange = disabled ? !users.isDisabled(identity.realm, identity.username) : first!.isMarked;
    return mustChange ? withMark(file, identity, first!, disabled) : undefined;
  });
}

/** Calls `edit` only if the file has the user. */
async function editUser(
  path: string,
  identity: Identity,
  edit: (file: TextFile, found: Found) => Buffer | undefined,
): Promise<Found> {
  let found!: Found;
  await replaceFile(path, () => {
    const { file, users } = openUserFile(path, identity.realm);
    found = { users, lines: linesOf(file, identity, path) };
    return found.lines.length > 0 ? edit(file, found) : undefined;
  });
  return found;
}
