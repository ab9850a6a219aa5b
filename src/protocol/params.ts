// A list of parameters (RFC 9110 section 11.2), read in one pass:
//
//   list   = [ param ] *( OWS "," OWS [ param ] )
//   param  = token OWS "=" OWS ( quoted / bare )
//   quoted = DQUOTE *( any but DQUOTE and "\" / "\" any ) DQUOTE
//   bare   = 1*( any but white space, "," and DQUOTE )     ; wider than a token: base64 has "/" and "="
import { unescapeQuoted } from './text.js';

// prettier-ignore
const NAMES = [
  'username', 'realm', 'nonce', 'uri', 'response', 'algorithm', 'qop', 'nc', 'cnonce', 'opaque', 'userhash', 'username*',
] as const;

/** The parameters that we use, as wire text. */
export type Params = Readonly<Record<(typeof NAMES)[number], string | undefined>>;

const MAX_HEADER_LENGTH = 16 * 1024;

const TAB = 0x09;
const SPACE = 0x20;
const QUOTE = 0x22;
const COMMA = 0x2c;
const EQUALS = 0x3d;
const BACKSLASH = 0x5c;
const IS_TOKEN = Uint8Array.from({ length: 256 }, (_, code) =>
  Number(/[\w!#$%&'*+.^`|~-]/.test(String.fromCharCode(code))),
);

// A trie of NAMES in either letter case, so that a name is recognised while it is scanned. State 0 is the dead end
// of all other names, and state 1 the start.
const NEXT_STATE = new Uint8Array(128 * 128);
const NAME_AT_STATE = new Int8Array(128).fill(-1);
let states = 2;
NAMES.forEach((name, index) => {
  let state = 1;
  for (const char of name) {
    const row = state * 128;
    state = NEXT_STATE[row + char.charCodeAt(0)] ||= states++;
    NEXT_STATE[row + char.toUpperCase().charCodeAt(0)] = state;
  }
  NAME_AT_STATE[state] = index;
});

/** A copy of the text, which is quicker to index, and after it a comma, which stops every loop. */
const bytes = Buffer.alloc(MAX_HEADER_LENGTH + 1);

/** Reads wire text from `start` to its end. A string result says what is wrong, and quotes nothing from `text`. */
export function parseParams(text: string, start: number): Params | string {
  if (text.length > MAX_HEADER_LENGTH) return 'it is longer than 16 KiB';
  const length = bytes.write(text, 'latin1');
  bytes[length] = COMMA;
  const hasEscapes = text.includes('\\');
  const values = new Array<string | undefined>(NAMES.length);
  let unknown: Set<string> | undefined;

  for (let at = skipSpace(start); at < length; at = skipSpace(at + 1)) {
    if (bytes[at] === COMMA) continue;

    const nameStart = at;
    let state = 1;
    while (IS_TOKEN[bytes[at]!]) state = NEXT_STATE[state * 128 + bytes[at++]!]!;
    const nameEnd = at;
    at = skipSpace(at);
    if (nameEnd === nameStart || bytes[at] !== EQUALS) return 'a parameter is not of the form name=value';
    at = skipSpace(at + 1);

    let value: string;
    if (bytes[at] === QUOTE) {
      const end = hasEscapes ? closingQuote(at + 1, length) : text.indexOf('"', at + 1);
      if (end === -1) return 'a quoted value has no closing quote';
      value = text.slice(at + 1, end);
      if (hasEscapes) value = unescapeQuoted(value);
      at = end + 1;
    } else {
      const valueStart = at;
      while (bytes[at] !== COMMA && bytes[at] !== QUOTE && !isSpace(at)) at++;
      if (at === valueStart) return 'a parameter has no value';
      value = text.slice(valueStart, at);
    }
    at = skipSpace(at);
    if (bytes[at] !== COMMA) return 'a comma is missing after a parameter';

    const index = NAME_AT_STATE[state]!;
    if (index === -1) {
      const name = text.slice(nameStart, nameEnd).toLowerCase();
      if ((unknown ??= new Set()).has(name)) return 'a parameter appears twice';
      unknown.add(name);
    } else {
      if (values[index] !== undefined) return `${NAMES[index]} appears twice`;
      values[index] = value;
    }
    if (at === length) break;
  }
  // prettier-ignore
  return {
    username: values[0], realm: values[1], nonce: values[2], uri: values[3], response: values[4], algorithm: values[5],
    qop: values[6], nc: values[7], cnonce: values[8], opaque: values[9], userhash: values[10], 'username*': values[11],
  };
}

function isSpace(at: number): boolean {
  return bytes[at] === SPACE || bytes[at] === TAB;
}

function skipSpace(at: number): number {
  while (isSpace(at)) at++;
  return at;
}

function closingQuote(at: number, length: number): number {
  for (; at < length; at++) {
    if (bytes[at] === QUOTE) return at;
    if (bytes[at] === BACKSLASH) at++;
  }
  return -1;
}
