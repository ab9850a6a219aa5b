// A list of parameters (RFC 9110 section 11.2):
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

/** The parameters that we use, with one character for each byte that was sent. */
export type Params = Readonly<Record<(typeof NAMES)[number], string | undefined>>;

const MAX_HEADER_LENGTH = 16 * 1024;
const TOKEN = /^([\w!#$%&'*+.^`|~-]+)[ \t]*$/;
const TAB = 0x09;
const SPACE = 0x20;
const QUOTE = 0x22;
const COMMA = 0x2c;
const BACKSLASH = 0x5c;

const isSpace = (code: number): boolean => code === SPACE || code === TAB;
const isSeparator = (code: number): boolean => isSpace(code) || code === COMMA;
const isBare = (code: number): boolean => !isSeparator(code) && code !== QUOTE;
const placeOf = (name: string): number => (NAMES as readonly string[]).indexOf(name);

/** Parses `text` from `start` on. A string result says what is wrong, and quotes nothing from `text`. */
export function parseParams(text: string, start: number): Params | string {
  if (text.length > MAX_HEADER_LENGTH) return 'it is longer than 16 KiB';
  const hasEscapes = text.includes('\\');
  const values = new Array<string | undefined>(NAMES.length);
  let others: Set<string> | undefined;

  for (let at = afterSeparators(text, start); at < text.length; at = afterSeparators(text, at)) {
    const equals = text.indexOf('=', at);
    let name = equals === -1 ? '' : text.slice(at, equals);
    let place = placeOf(name);
    if (place === -1) {
      name = TOKEN.exec(name)?.[1]?.toLowerCase() ?? '';
      if (name === '') return 'a parameter is not of the form name=value';
      place = placeOf(name);
    }

    const first = afterSpace(text, equals + 1);
    const quoted = text.charCodeAt(first) === QUOTE;
    const end = quoted ? closingQuote(text, first) + 1 : afterBare(text, first);
    if (end <= first) return quoted ? 'a quoted value has no closing quote' : 'a parameter has no value';
    const value = quoted ? text.slice(first + 1, end - 1) : text.slice(first, end);
    at = afterSpace(text, end);
    if (at < text.length && text.charCodeAt(at) !== COMMA) return 'a comma is missing after a parameter';

    if (place === -1) {
      if (others?.has(name)) return 'a parameter appears twice';
      (others ??= new Set()).add(name);
    } else {
      if (values[place] !== undefined) return `${name} appears twice`;
      values[place] = quoted && hasEscapes ? unescapeQuoted(value) : value;
    }
  }
  const [username, realm, nonce, uri, response, algorithm, qop, nc, cnonce, opaque, userhash, extended] =
    values;
  // prettier-ignore
  return { username, realm, nonce, uri, response, algorithm, qop, nc, cnonce, opaque, userhash, 'username*': extended };
}

function afterSpace(text: string, at: number): number {
  while (at < text.length && isSpace(text.charCodeAt(at))) at++;
  return at;
}

function afterSeparators(text: string, at: number): number {
  while (at < text.length && isSeparator(text.charCodeAt(at))) at++;
  return at;
}

function afterBare(text: string, at: number): number {
  while (at < text.length && isBare(text.charCodeAt(at))) at++;
  return at;
}

/** The first quote after `open` that does not follow an odd number of backslashes, or -1. */
function closingQuote(text: string, open: number): number {
  for (let at = text.indexOf('"', open + 1); at !== -1; at = text.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (text.charCodeAt(at - 1 - backslashes) === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return -1;
}
