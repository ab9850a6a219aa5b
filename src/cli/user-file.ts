// Edits the content of an htdigest file. Lines of other users and realms keep their bytes.
import type { HashName } from '../protocol/algorithms.js';
import { hashPassword } from '../protocol/digest.js';
import { hasControls } from '../protocol/text.js';
import { type Entry, parseEntry } from '../providers/htdigest.js';
import type { TextFile } from '../support/lines.js';
import { EXIT, Failure } from './failure.js';

export type Identity = Pick<Entry, 'username' | 'realm'>;

export function isSameUser(entry: Identity | undefined, { username, realm }: Identity): boolean {
  return entry?.username === username && entry.realm === realm;
}

/** Refuses a user whose line would not read back as written. */
export function checkIdentity(identity: Identity): void {
  const { username, realm } = identity;
  if (hasControls(username) || username.includes(':')) {
    throw new Failure(
      EXIT.usage,
      'A user name cannot hold a colon, a line break or another control character.',
    );
  }
  if (/^[#\s]/.test(username)) throw new Failure(EXIT.usage, 'A user name cannot start with "#" or a space.');
  if (!isSameUser(parseEntry(`${username}:${realm}:${'0'.repeat(32)}`), identity)) {
    throw new Failure(
      EXIT.usage,
      'A realm cannot hold a line break, another control character or ":" and a hash.',
    );
  }
}

export function entryLine(hash: HashName, { username, realm }: Identity, password: string): string {
  return `${username}:${realm}:${hashPassword(hash, username, realm, password)}`;
}

/** Puts `lines` where the user's first line was, or at the end, and drops all the user's old lines. */
export function replaceUser(file: TextFile, identity: Identity, lines: string[]): Buffer {
  const { lineEnd } = file;
  let pending = lines.map((line) => file.toRaw(line) + lineEnd).join('');
  let content = '';
  for (const { raw, text } of file.lines()) {
    if (isSameUser(parseEntry(text), identity)) {
      content += pending;
      pending = '';
    } else {
      content += raw;
    }
  }
  if (pending && content && !'\r\n'.includes(content.at(-1)!)) content += lineEnd;
  return file.encode(content + pending);
}
