// How the handlers after us might read a target's path. We cannot know which of them will, so all are considered.
import { fromWire, isAscii } from '../../protocol/text.js';
import { pathOf } from '../../protocol/uri.js';

/** Anything but names of letters, digits and `_.~-`, with one slash between them and no dot at either end. */
const NOT_PLAIN = /[^\w/.~-]|\/[/.]|\.(?:\/|$)/;
const ESCAPE = /%[\da-f]{2}/gi;
const ESCAPES = /(?:%[\da-f]{2})+/gi;
/** URL parsers drop the first three, and some file systems ignore the rest. */
const IGNORED = /[\t\n\r\p{Default_Ignorable_Code_Point}]/gu;
/** Normalising sorts a run of marks, in time that grows with its square. No real name has one this long. */
const LONG_RUN_OF_MARKS = /([\p{M}\p{Grapheme_Extend}]{32})[\p{M}\p{Grapheme_Extend}]+/gu;
export const DOT_DOT = /(?:^|\/)\.\. *(?:[/;#\0]|$)/;
/** A segment that is empty, has only dots and spaces, or is nothing but a `;parameter`. */
export const MAY_VANISH = /^[. ]*(?:$|;)/;
/** What some reading cuts off a name: Windows its last dots, spaces and stream, and parsers the rest. */
export const CUT_OFF = /^[. ]*(?:$|[;#?\0]|::?\$)/;
export const CUT_INSIDE = /[;#?\0]|::?\$/;

/** Whether every handler reads this path in the same way, letter case aside. */
export function isPlain(path: string): boolean {
  return !NOT_PLAIN.test(path);
}

/** One spelling for all letter cases and Unicode forms, with "/" for "\". */
export function fold(text: string): string {
  const bare = text.replace(IGNORED, '').replace(LONG_RUN_OF_MARKS, '$1');
  return bare.normalize('NFKD').toLowerCase().toUpperCase().normalize('NFKD').replaceAll('\\', '/');
}

/** The path decoded once and folded. A broken escape stays as it is. */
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

/** The path's first segments as they were sent, up to `most`, for as long as each is one segment to every handler. */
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

/** Whether every handler finds at least one name in this segment. If `goesOn`, none may end the path there. */
export function hasName(segment: string, goesOn: boolean): boolean {
  return readingsOf(segment).every(
    (reading) => !CUT_OFF.test(reading.split('/', 1)[0]!) && !(goesOn && CUT_INSIDE.test(reading)),
  );
}

/** A whole segment decoded once, unless handlers would disagree on the result. */
export function certainValue(segment: string | undefined): string | undefined {
  // Some cut a path at "#" or NUL, and they differ on what a raw byte means.
  if (segment === undefined || /[^ -~]|#|%00/.test(segment)) return undefined;
  try {
    return segment.includes('%') ? decodeURIComponent(segment) : segment;
  } catch {
    return undefined;
  }
}
