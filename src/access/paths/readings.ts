// The ways in which the handlers after us might read a path. A router, a file server and a file system may each take
// `/Admin`, `/%61dmin` or `/admin.` for `/admin`. We cannot know which of them will run, so we allow for all.
import { fromWire, isAscii } from '../../protocol/text.js';
import { pathOf } from '../../protocol/uri.js';

/**
 * A plain path has only letters, digits and `_.~-` in its segments, no empty segment, and no dot at either end of one.
 */
const NOT_PLAIN = /[^\w/.~-]|\/[/.]|\.(?:\/|$)/;
const ESCAPE = /%[\da-f]{2}/gi;
const ESCAPES = /(?:%[\da-f]{2})+/gi;
/** Characters that may be ignored: URL parsers drop tabs and line ends, and some file systems drop invisible ones. */
const IGNORED = /[\t\n\r\p{Default_Ignorable_Code_Point}]/gu;
/** More accents in a row than any real name has. Normalising them would take time that grows with their square. */
const LONG_RUN_OF_MARKS = /([\p{M}\p{Grapheme_Extend}]{32})[\p{M}\p{Grapheme_Extend}]+/gu;
export const DOT_DOT = /(?:^|\/)\.\. *(?:[/;#\0]|$)/;
/** A segment that is empty, has only dots and spaces, or is nothing but a `;parameter`. */
export const MAY_VANISH = /^[. ]*(?:$|;)/;
/**
 * An ending that some handler cuts off a name. Windows drops final dots, spaces and `::$DATA`. URL parsers cut at ";",
 * "#", "?" or NUL.
 */
export const CUT_OFF = /^[. ]*(?:$|[;#?\0]|::?\$)/;
export const CUT_INSIDE = /[;#?\0]|::?\$/;

/** Whether every handler reads this path in the same way, letter case aside. */
export function isPlain(path: string): boolean {
  return !NOT_PLAIN.test(path);
}

/** Gives text in a form in which all letter cases and Unicode forms are equal, with "/" in place of "\". */
export function fold(text: string): string {
  const bare = text.replace(IGNORED, '').replace(LONG_RUN_OF_MARKS, '$1');
  return bare.normalize('NFKD').toLowerCase().toUpperCase().normalize('NFKD').replaceAll('\\', '/');
}

/** The path, percent-decoded once and folded. Bytes that are not ASCII can give two results. A broken escape stays. */
export function readingsOf(path: string): string[] {
  const bytes = bytesOf(path);
  const text = fromWire(bytes);
  if (isAscii(bytes) || (isAscii(path) && text !== bytes)) return [fold(text)];
  // Node's handlers take a raw byte for a Latin-1 character, and other servers for a part of UTF-8.
  const inNode = path.replace(ESCAPES, (run) => fromWire(bytesOf(run)));
  return [fold(inNode), fold(Buffer.from(bytes, 'latin1').toString())];
}

function bytesOf(text: string): string {
  return text.replace(ESCAPE, (escape) => String.fromCharCode(parseInt(escape.slice(1), 16)));
}

/** Whether the target's path has a `..` segment after decoding, and so may end up anywhere. */
export function climbs(target: string): boolean {
  const path = pathOf(target);
  return !isPlain(path) && readingsOf(path).some((reading) => DOT_DOT.test(reading));
}

/**
 * The first segments of the path, as they were sent and `most` at the most. It stops before a segment that some handler
 * may split or drop, such as `a%2Fb` or `.`.
 */
export function wholeSegments(path: string, most: number): string[] {
  const segments: string[] = [];
  const plain = isPlain(path);
  for (let slash = 0; path[slash] === '/' && segments.length < most;) {
    const next = path.indexOf('/', slash + 1);
    const segment = path.slice(slash + 1, (slash = next === -1 ? path.length : next));
    if (plain ? segment === '' : !isWhole(segment)) break;
    segments.push(segment);
  }
  return segments;
}

function isWhole(segment: string): boolean {
  return readingsOf(segment).every((reading) => !reading.includes('/') && !MAY_VANISH.test(reading));
}

/** Whether every handler finds at least one name in this segment. If `goesOn` is true, none may end the path in it. */
export function hasName(segment: string, goesOn: boolean): boolean {
  return readingsOf(segment).every(
    (reading) => !CUT_OFF.test(reading.split('/', 1)[0]!) && !(goesOn && CUT_INSIDE.test(reading)),
  );
}

/** The value of a `:name`, which is its segment decoded once. It is undefined if handlers would disagree on it. */
export function certainValue(segment: string | undefined): string | undefined {
  // Some cut a path at "#" or NUL, and they differ on what a raw byte means.
  if (segment === undefined || /[^ -~]|#|%00/.test(segment)) return undefined;
  try {
    return segment.includes('%') ? decodeURIComponent(segment) : segment;
  } catch {
    return undefined;
  }
}
