// For speed alone: a shortcut for the header that real clients send. It gives what params.ts would give, or nothing.
import { MAX_HEADER_LENGTH, NAMES, type Params, toParams } from './params.js';

const PLAIN_NAMES = NAMES.slice(0, NAMES.indexOf('userhash'));

/** Those names in any order, with values of printable ASCII that hold no escape. */
const PLAIN = new RegExp(
  String.raw`^Digest (?:(?:${PLAIN_NAMES.join('|')})=(?:"[ !#-[\]-~]*"|[\w-]+)(?:, ?|$))+$`,
);

/** The sum of the first and third characters of `name=` tells those names apart. */
const INDEX_BY_SUM = new Uint8Array(256);
PLAIN_NAMES.forEach((name, index) => (INDEX_BY_SUM[name.charCodeAt(0) + `${name}=`.charCodeAt(2)] = index));

const NAME_LENGTHS = Uint8Array.from(NAMES, (name) => name.length);
const SPACE = 0x20;
const QUOTE = 0x22;

/** A result also promises that the header is ASCII. */
export function slicePlainHeader(header: string): Params | undefined {
  if (header.length > MAX_HEADER_LENGTH || !PLAIN.test(header)) return undefined;
  // One place for each of NAMES. V8 makes a literal sooner than any other array.
  const _ = undefined;
  const values: (string | undefined)[] = [_, _, _, _, _, _, _, _, _, _, _, _];
  for (let at = 'Digest '.length; at < header.length; at++) {
    const first = header.charCodeAt(at);
    if (first === SPACE) continue;
    const index = INDEX_BY_SUM[first + header.charCodeAt(at + 2)]!;
    if (values[index] !== undefined) return undefined;

    const afterEquals = at + NAME_LENGTHS[index]! + 1;
    const quotes = header.charCodeAt(afterEquals) === QUOTE ? 1 : 0;
    const found = header.indexOf(quotes ? '"' : ',', afterEquals + quotes);
    const end = found === -1 ? header.length : found;
    values[index] = header.slice(afterEquals + quotes, end);
    at = end + quotes;
  }
  return toParams(values);
}
