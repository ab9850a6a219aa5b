// The command's `--list`.
import { hexLength } from '../../../protocol/algorithms.js';
import { show } from '../../../support/errors.js';
import { HTPASSWD_HASH } from '../../files/file-provider.js';
import { Findings } from '../../files/findings.js';
import { TextFile } from '../../files/lines.js';
import { maskHashes } from '../../files/mask.js';
import { readFile } from '../../files/read.js';
import type { UserTable } from '../../user-table.js';
import { type UserLine, parseLine } from '../line.js';
import { readUsers } from '../reader.js';
import type { Command } from './arguments.js';
import { tell } from './failure.js';

/** Reads the file as a server would, and prints the same warnings. */
export function load(path: string): { content: TextFile; users: UserTable } {
  const findings = new Findings(path);
  const content = new TextFile(readFile(path), path);
  const users = readUsers(content, 'SHA-256', findings);
  findings.messages.forEach(tell);
  return { content, users };
}

export function listUsers({ file, realm: chosen, missing, listsDisabled }: Command): void {
  const { content, users } = load(file);
  function isListed(realm: string, name: string): boolean {
    if (listsDisabled) return users.isDisabled(realm, name);
    // SHA-256 and SHA-512-256 look alike, so the length decides.
    const isMissing =
      !missing || users.hashesOf(realm, name).every(({ length }) => length !== hexLength(missing));
    return isMissing && users.canLogIn(realm, name);
  }

  const names = new Set<string>();
  for (const { text } of content.lines()) {
    const line = parseLine(text);
    if (!line) continue;
    const realms = listsDisabled ? line.spoiledIn : line.entry ? [line.entry.realm] : [];
    const realm = realms.find((each) => !chosen || each === chosen);
    if (realm === undefined || !isListed(realm, line.username)) continue;
    if (chosen) names.add(line.username);
    else if (!isOfAnotherKind(text, line, users)) names.add(`${line.username}:${maskHashes(realm)}`);
  }
  if (names.size > 0) console.log([...names].join('\n'));
  else if (chosen && !users.allRealms.includes(chosen))
    tell(`${file} has no user in the realm ${show(chosen)}. Leave the realm out to see all.`);
}

/** Whether the line's second field is no realm. In an htpasswd line, it is a password's hash. */
function isOfAnotherKind(text: string, { entry, markedIn }: UserLine, users: UserTable): boolean {
  const [, second = '', third] = text.split(':');
  if (entry ?? markedIn) return false;
  return !users.hasRealm(second) && (third === undefined || HTPASSWD_HASH.test(second));
}
