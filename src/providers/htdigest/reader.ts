// Reads the users of an htdigest file. A user whom Apache would refuse is either refused here too, or named in a
// warning.
import type { HashName } from '../../protocol/algorithms.js';
import { isAscii } from '../../protocol/text.js';
import { ourError } from '../../support/errors.js';
import { HTPASSWD_HASH, cannotMatch, htpasswdError } from '../files/file-provider.js';
import type { Findings } from '../files/findings.js';
import { type Line, type TextFile, reportHiddenLine } from '../files/lines.js';
import { StoredUser } from '../provider.js';
import { UserTable } from '../user-table.js';
import { type StoredHash, parseLine } from './line.js';

const TO_DISABLE = 'To disable a user, put "!" before the hash on her first line.';
const CAUSES = {
  disabled:
    'has no valid hash, or a mark on it, so its user is disabled, as in Apache. To let her in, set a new password. ' +
    'A valid line is user:realm:hash, with 32 or 64 hex digits.',
  notFirst: `has no valid hash, but its user can log in with an earlier line. ${TO_DISABLE}`,
  remark: `has a remark after its hash. Apache refuses this user, but here she can log in. ${TO_DISABLE} To keep the remark, put ":" before it.`,
  shadowed: `follows a line of the same user in a realm with a colon. Apache refuses her, but here she can log in. ${TO_DISABLE}`,
  continued:
    'ends in "\\", so the next line is part of it, as in Apache. If that is not meant, remove the backslash.',
  htpasswd: 'is skipped: it is an htpasswd entry, which cannot serve Digest. Set the password anew.',
  junk: 'is skipped: it is not user:realm:hash. Correct it, or start it with "#".',
};

/** A further field, a comment, or what md5sum prints after a hash. */
const HARMLESS_REMARK = /^(?::|\s*#|\s+\*?-$)/;

/** Throws if the file has no entry and is plainly of another kind. */
export function readUsers(file: TextFile, longHash: HashName, findings: Findings): UserTable {
  const table = new UserTable();
  /**
   * Apache reads the line `ann:a:b:HASH` as an invalid one for the realm `a`, and refuses ann there. This set holds
   * each such `ann:a`, for a warning.
   */
  const shadowed = new Set<string>();
  let wrongKind: Error | undefined;
  let hasHash = false;

  function add({ number }: Line, username: string, { realm, ha1, remark }: StoredHash): void {
    const apacheRealm =
      realm.includes(':') && (/^:*([^:]+):(?!\d+$)/.exec(realm) ?? /^:+([^:]+)$/.exec(realm))?.[1];
    if (shadowed.size > 0 && shadowed.has(`${username}:${realm}`) && !table.knows(realm, username))
      findings.add(number, CAUSES.shadowed);
    if (apacheRealm) shadowed.add(`${username}:${apacheRealm}`);
    const added = table.add(realm, ha1.length === 32 ? 'MD5' : longHash, new StoredUser(username, ha1));
    if (added && remark && !HARMLESS_REMARK.test(remark)) findings.add(number, CAUSES.remark);
  }

  function spoil(username: string, realms: readonly string[]): string {
    const unknown = realms.filter((realm) => !table.knows(realm, username));
    const live = realms.some((realm) => table.knows(realm, username) && !table.isDisabled(realm, username));
    for (const realm of unknown) table.disable(realm, username);
    return live ? CAUSES.notFirst : CAUSES.disabled;
  }

  for (const line of file.lines()) {
    const { number, text, encoding } = line;
    reportHiddenLine(line, findings);
    if (text === '') continue;
    if (line.rest !== '') findings.add(number, CAUSES.continued);
    const user = parseLine(text);
    hasHash ||= Boolean(user?.entry ?? user?.markedIn);
    let fault = user?.spoiledIn.length ? spoil(user.username, user.spoiledIn) : undefined;

    if (fault === CAUSES.disabled && user!.markedIn && user!.spoiledIn.length === 1) {
      fault = undefined;
    } else if (user?.entry) {
      add(line, user.username, user.entry);
    } else if (HTPASSWD_HASH.test(text.split(':', 2)[1] ?? '') && text.split(':', 3).length === 2) {
      wrongKind ??= htpasswdError(findings.path);
      fault = CAUSES.htpasswd;
    } else {
      if (text.includes('\0'))
        wrongKind ??= ourError('BAD_FILE', `${findings.path} is not text. For a DBM file, use dbmFile().`);
      fault ??= CAUSES.junk;
    }
    if (encoding && !(user?.entry && isAscii(user.username + user.entry.realm)))
      findings.add(number, cannotMatch(encoding));
    else if (fault) findings.add(number, fault);
  }
  if (wrongKind && !hasHash) throw wrongKind;
  return table;
}
