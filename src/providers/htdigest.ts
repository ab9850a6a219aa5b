// line = user ":" realm ":" ( 32HEX / 64HEX ) [ anything that does not go on with a letter or digit ]
import { type HashName, findAlgorithm } from '../protocol/algorithms.js';
import { hasControls } from '../protocol/text.js';
import { checkKeys, checkPath } from '../support/checks.js';
import { misuse, show } from '../support/errors.js';
import { LiveFile, type Report } from '../support/files.js';
import { TextFile } from '../support/lines.js';
import { HTPASSWD_HASH, fileProvider, htpasswdError } from './file-provider.js';
import { type Provider, StoredUser } from './provider.js';
import { UserTable } from './user-table.js';

/** Options of `htdigestFile()`. */
export interface HtdigestOptions {
  /** What the 64-digit hashes in the file are. Default: `'SHA-256'`. */
  longHash?: 'SHA-256' | 'SHA-512-256' | undefined;
}

export interface Entry {
  readonly username: string;
  readonly realm: string;
  readonly ha1: string;
}

// The realm may hold colons, so it runs up to the first field that is a hash.
const ENTRY = /^([^:]+):(.+?):([\da-f]{32}(?:[\da-f]{32})?)(?![\da-z])/is;

/** A provider over an htdigest file. It reads the file now, and sees later changes within a second. */
export function htdigestFile(path: string | URL, options: HtdigestOptions = {}): Provider {
  const { longHash = 'SHA-256' } = checkKeys('htdigestFile: options', options, ['longHash']);
  const long = findAlgorithm(longHash);
  if (!long || long.session || long.hash === 'MD5') {
    const remedy = 'Name the hash of the 64-digit lines.';
    throw misuse('htdigestFile: longHash', "'SHA-256' or 'SHA-512-256'", show(longHash), remedy);
  }
  const file = checkPath('htdigestFile: path', path);
  return fileProvider(
    file,
    new LiveFile([file], ([bytes], report) => readTable(bytes!, file, long.hash, report)),
  );
}

function readTable(bytes: Buffer, path: string, longHash: HashName, report: Report): UserTable {
  const table = new UserTable();
  for (const { username, realm, ha1 } of readEntries(new TextFile(bytes, path), path, report)) {
    table.add(realm, ha1.length === 32 ? 'MD5' : longHash, new StoredUser(username, ha1));
  }
  return table;
}

export function parseEntry(line: string): Entry | undefined {
  const [, username, realm, ha1] = ENTRY.exec(line) ?? [];
  if (!username || !realm || !ha1 || hasControls(username) || hasControls(realm)) return undefined;
  return { username, realm, ha1: ha1.toLowerCase() };
}

/** Throws, at the end, if the file has no entry and is plainly of another kind. */
export function* readEntries(file: TextFile, path: string, report: Report): Generator<Entry> {
  let found = false;
  let wrongKind: Error | undefined;
  for (const { number, text } of file.lines()) {
    if (text === '') continue;
    const entry = parseEntry(text);
    if (entry) {
      found = true;
      yield entry;
    } else if (HTPASSWD_HASH.test(text.split(':', 2)[1] ?? '') && text.split(':', 3).length === 2) {
      wrongKind ??= htpasswdError(path);
      report(`${path}, line ${number} is skipped: it is an htpasswd entry, which cannot serve Digest.`);
    } else {
      if (text.includes('\0')) wrongKind ??= new Error(`${path} is not text. For a DBM file, use dbmFile().`);
      report(
        `${path}, line ${number} is skipped: it is not user:realm:hash with a hash of 32 or 64 hex digits.`,
      );
    }
  }
  if (wrongKind && !found) throw wrongKind;
}
