// line   = user ":" realm ":" ( 32HEX / 64HEX ) [ remark ]
// remark = ( white space / ":" / ";" / "," / "#" ) *any
//
// Apache takes all up to the next ":" for the hash, so people disable a user by spoiling it.
import { hasControls } from '../protocol/text.js';

export interface UserLine {
  readonly username: string;
  /** Absent if the line has no valid hash. */
  readonly entry: StoredHash | undefined;
  /** The realms in which this line is the user's, with a spoiled hash. */
  readonly spoiledIn: readonly string[];
}

export interface StoredHash {
  readonly realm: string;
  readonly ha1: string;
  readonly remark: string;
}

// The realm may hold colons, so it runs up to the first field that is a hash. \x1a ends a DOS file.
// eslint-disable-next-line no-control-regex
const ENTRY = /^[^:]+:(.+?):([\da-f]{32}(?:[\da-f]{32})?)(?:\x1a+|([\s:;,#].*))?$/is;
/** A line as Apache's htdigest writes it, in ASCII. The checks below would find nothing in it. */
const ORDINARY = /^([ -9;-~]+):([ -9;-~]+):([\da-f]{32}|[\da-f]{64})$/;
/** A field that is no part of a realm, but stands where a hash was. */
const SPOILED_HASH = /^[*!]+$|[\da-f]{32}/i;
const MAX_FIELDS = 12;

export function parseLine(text: string): UserLine | undefined {
  const parts = ORDINARY.exec(text);
  if (parts)
    return { username: parts[1]!, entry: { realm: parts[2]!, ha1: parts[3]!, remark: '' }, spoiledIn: [] };

  const username = text.slice(0, Math.max(text.indexOf(':'), 0));
  if (!username || hasControls(username)) return undefined;
  const [, realm, ha1, remark = ''] = ENTRY.exec(text) ?? [];
  if (!realm || !ha1 || hasControls(realm)) {
    const fields = text.split(':', MAX_FIELDS).slice(1);
    // With no trace of a hash, any colon may be the one that ends the realm.
    const realms =
      realmBeforeSpoiledHash(fields) ?? fields.map((_, last) => fields.slice(0, last + 1).join(':'));
    return { username, entry: undefined, spoiledIn: realms };
  }
  const spoiledIn = (realm.includes(':') && realmBeforeSpoiledHash(realm.split(':'))) || [];
  return { username, entry: { realm, ha1: ha1.toLowerCase(), remark }, spoiledIn };
}

/** Whether the line would be valid without one "!" before its hash. That is how users are meant to be disabled. */
export function hasUsualMark(text: string, realm: string): boolean {
  const at = text.indexOf(':') + realm.length + 2;
  const user = text[at] === '!' ? parseLine(text.slice(0, at) + text.slice(at + 1)) : undefined;
  return user?.entry?.realm === realm && user.spoiledIn.length === 0;
}

/** Also without empty fields, because Apache takes several colons for one. */
function realmBeforeSpoiledHash(fields: string[]): string[] | undefined {
  const at = fields.findIndex((field, index) => index > 0 && SPOILED_HASH.test(field));
  if (at === -1) return undefined;
  const before = fields.slice(0, at);
  return [before.join(':'), before.filter(Boolean).join(':')];
}
