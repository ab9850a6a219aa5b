// One line of an htdigest file:
//
//   line   = user ":" realm ":" [ "!" ] ( 32HEX / 64HEX ) [ remark ]
//   remark = ( white space / ":" / ";" / "," / "#" ) *any
//
// Apache takes everything up to the next ":" for the hash, so people disable a user by spoiling the hash in any way.
// Our command does it with one "!", which this file calls the usual mark.
import { hasControls } from '../../protocol/text.js';

export interface UserLine {
  readonly username: string;
  /** Absent if the line has no valid hash. */
  readonly entry?: StoredHash;
  /** The line's realm, if the line would be valid without the usual mark. */
  readonly markedIn?: string;
  /** The realms in which this line has a spoiled hash. There can be several, because a realm may hold colons. */
  readonly spoiledIn: readonly string[];
}

export interface StoredHash {
  readonly realm: string;
  readonly ha1: string;
  readonly remark: string;
}

// The realm runs up to the first field that is a hash. \x1a ends a DOS file.
// eslint-disable-next-line no-control-regex
const ENTRY = /^[^:]+:(.+?):(!?)([\da-f]{32}(?:[\da-f]{32})?)(?:\x1a+|([\s:;,#].*))?$/is;
/** A line as Apache's htdigest writes it, in ASCII. It skips the checks for odd lines, which makes loading faster. */
const ORDINARY = /^([ -9;-~]+):([ -9;-~]+):([\da-f]{32}|[\da-f]{64})$/;
/** A field that stands where a hash was: `*`, `!`, or a hash with something added. */
const SPOILED_HASH = /^[*!]+$|[\da-f]{32}/i;
const MAX_FIELDS = 32;

export function parseLine(text: string): UserLine | undefined {
  const parts = ORDINARY.exec(text);
  if (parts)
    return { username: parts[1]!, entry: { realm: parts[2]!, ha1: parts[3]!, remark: '' }, spoiledIn: [] };

  const username = text.slice(0, Math.max(text.indexOf(':'), 0));
  if (!username || hasControls(username)) return undefined;
  const [, realm, mark, ha1, remark = ''] = ENTRY.exec(text) ?? [];
  if (!realm || !ha1 || hasControls(realm)) {
    const fields = text.split(':', MAX_FIELDS).slice(1);
    // With no trace of a hash, any colon may be the one that ends the realm.
    const everyStart = fields.map((_, last) => fields.slice(0, last + 1).join(':'));
    const spoiledIn = realmsBeforeSpoiledHash(fields);
    return { username, spoiledIn: spoiledIn.length > 0 ? spoiledIn : everyStart };
  }
  const fields = realm.split(':', MAX_FIELDS);
  if (!mark) {
    const entry = { realm, ha1: ha1.toLowerCase(), remark };
    return { username, entry, spoiledIn: realmsBeforeSpoiledHash(fields) };
  }
  const spoiledIn = new Set([realm, ...realmsBeforeSpoiledHash([...fields, mark])]);
  return { username, markedIn: realm, spoiledIn: [...spoiledIn] };
}

/** Gives each realm as it is written, and again without empty fields, because Apache takes "::" for ":". */
function realmsBeforeSpoiledHash(fields: string[]): string[] {
  return fields.flatMap((field, at) => {
    if (at === 0 || !SPOILED_HASH.test(field)) return [];
    const before = fields.slice(0, at);
    return [before.join(':'), before.filter(Boolean).join(':')];
  });
}
