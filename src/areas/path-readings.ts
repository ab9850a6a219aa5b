// How the handlers after us might read a target's path. We cannot know which of them will, so all are considered.
import { fromWire, isAscii } from '../protocol/text.js';

const USUAL_ORIGIN = /^(?:https?|wss?):\/\/(?:[\w.-]+|\[[\da-f:.]+\])(?::\d+)?(?=\/|$)/i;
/** Anything but names of letters, digits and `_.~-`, with one slash between them and no dot at either end. */
const NOT_PLAIN = /[^\w/.~-]|\/[/.]|\.(?:\/|$)/;
const ESCAPE = /%[\da-f]{2}/gi;
const ESCAPES = /(?:%[\da-f]{2})+/gi;
/** URL parsers drop the first three, and some file systems ignore the rest. */
const IGNORED = /[\t\n\r\p{Default_Ignorable_Code_Point}]/gu;
/** Normalising sorts a run of marks, in time that grows with its square. No real name has one this long. */
const LONG_RUN_OF_MARKS = /([\p{M}\p{Grapheme_Extend}]{32})[\p{M}\p{Grapheme_Extend}]+/gu;
export const DOT_DOT = /(?:^|\/)\.\. *(?:[/;#\0]|$)/;

/** The target without its query and origin. An unusual origin stays, because parsers disagree on where it ends. */
export function pathOf(target: string): string {
  const query = target.indexOf('?');
  const path = query === -1 ? target : target.slice(0, query);
  return path.startsWith('/') ? path : path.replace(USUAL_ORIGIN, '') || '/';
}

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
