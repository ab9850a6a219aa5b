// Edits the content of an htdigest file. Lines of other users and realms keep their bytes.
import { ourError } from '../../../support/errors.js';
import type { Line, TextFile } from '../../files/lines.js';
import { parseLine } from '../line.js';

export interface Identity {
  readonly username: string;
  readonly realm: string;
}

/** One of the user's lines, whether its hash is valid or not. */
export interface OwnLine {
  readonly line: Line;
  /** The number of hex digits in the line's hash, or 0 if it has none. */
  readonly digits: number;
  /** Whether it has one "!" before a valid hash. */
  readonly isMarked: boolean;
}

export function linesOf(file: TextFile, { username, realm }: Identity, path: string): OwnLine[] {
  const own: OwnLine[] = [];
  for (const line of file.lines()) {
    const user = parseLine(line.text);
    if (user?.username !== username || (user.entry?.realm !== realm && !user.spoiledIn.includes(realm)))
      continue;
    const swallowed = parseLine(line.rest);
    if (swallowed?.entry ?? swallowed?.markedIn) {
      throw ourError(
        'BAD_FILE',
        `${path}, line ${line.number} ends in "\\", so it holds another user's line. Remove the backslash first.`,
      );
    }
    const hash = /[\da-f]{32}(?:[\da-f]{32})?/i.exec(line.text.slice(username.length + realm.length + 2));
    own.push({ line, digits: hash?.[0].length ?? 0, isMarked: user.markedIn === realm });
  }
  return own;
}

/** Puts a line for each hash where the user's first line was, or at the end, and drops all her old lines. */
export function replaceUser(
  file: TextFile,
  identity: Identity,
  old: readonly OwnLine[],
  hashes: string[],
): Buffer {
  const { lineEnd } = file;
  const tails = old.map(({ line }) => keptFields(line.joined, identity.realm));
  const added = hashes.map((hash, index) => {
    const same = tails[old.findIndex(({ digits }) => digits === hash.length)];
    const tail = same || (index === 0 && tails.find(Boolean)) || '';
    return ended(file.toRaw(`${identity.username}:${identity.realm}:${hash}`) + tail, lineEnd);
  });

  const dropped = new Set(old.map(({ line }) => line.number));
  const kept: string[] = [];
  let open = false;
  for (const line of file.lines()) {
    if (line.number === old[0]?.line.number) kept.push(...added);
    if (!dropped.has(line.number)) kept.push(line.raw);
    open = line.open;
  }
  if (old.length === 0) {
    // If the last line ends in a backslash, the new line would become a part of it, so a blank one goes between.
    if (open) kept.push(` ${lineEnd}`);
    else if (/[^\r\n]$/.test(kept.at(-1) ?? '')) kept.push(ended(kept.pop()!, lineEnd));
    kept.push(...added);
  }
  return file.encode(kept.join(''));
}

/** Puts "!" before the hash on one line, or takes it out. Every other byte stays. */
export function withMark(
  file: TextFile,
  { realm }: Identity,
  { line: own }: OwnLine,
  marked: boolean,
): Buffer {
  const fields = own.raw.split(':');
  const at = 1 + realm.split(':').length;
  fields[at] = marked ? `!${fields[at]}` : fields[at]!.replace('!', '');
  const lines = Array.from(file.lines(), ({ number, raw }) =>
    number === own.number ? fields.join(':') : raw,
  );
  return file.encode(lines.join(''));
}

function ended(raw: string, lineEnd: string): string {
  return raw.endsWith('\\') ? `${raw} ${lineEnd}` : raw + lineEnd;
}

/**
 * The fields after the hash that a new password keeps. A remark gets a ":" before it, so that Apache can read the hash.
 */
function keptFields(raw: string, realm: string): string {
  const [hash = '', ...fields] = raw.split(':').slice(1 + realm.split(':').length);
  const remark = /\S[ \t]*?(?:[ \t;,]|(?=#))[ \t]*(.*)/s.exec(hash)?.[1]?.replace(/^\*?-$/, '');
  const wasValid = /^!?[\da-f]{32}/i.test(hash);
  const kept = [...(remark ? [remark] : []), ...fields].filter(
    (field) => wasValid || !/[\da-f]{32}/i.test(field),
  );
  return kept.map((field) => `:${field}`).join('');
}
