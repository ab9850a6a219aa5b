// A list of parameters (RFC 9110 section 11.2), read in one pass:
//
//   list   = [ param ] *( OWS "," OWS [ param ] )
//   param  = token OWS "=" OWS ( quoted / bare )
//   quoted = DQUOTE *( any but DQUOTE and "\" / "\" any ) DQUOTE
//   bare   = 1*( any but white space, "," and DQUOTE )     ; wider than a token: base64 has "/" and "="
import { unescapeQuoted } from './text.js';

/** The parameters that we use, as wire text. */
export class Params {
  username: string | undefined = undefined;
  'username*': string | undefined = undefined;
  userhash: string | undefined = undefined;
  realm: string | undefined = undefined;
  nonce: string | undefined = undefined;
  uri: string | undefined = undefined;
  response: string | undefined = undefined;
  algorithm: string | undefined = undefined;
  qop: string | undefined = undefined;
  nc: string | undefined = undefined;
  cnonce: string | undefined = undefined;
  opaque: string | undefined = undefined;
}

const KNOWN = Object.keys(new Params()) as (keyof Params)[];
const KNOWN_INDEX = new Map<string, number>(KNOWN.map((name, index) => [name, index]));

const TAB = 0x09;
const SPACE = 0x20;
const QUOTE = 0x22;
const COMMA = 0x2c;
const EQUALS = 0x3d;
const BACKSLASH = 0x5c;
const IS_TOKEN = Uint8Array.from({ length: 256 }, (_, code) =>
  Number(/[\w!#$%&'*+.^`|~-]/.test(String.fromCharCode(code))),
);

/** Reads `text` from `start` to its end. A string result says what is wrong, and quotes nothing from `text`. */
export function parseParams(text: string, start: number): Params | string {
  const params = new Params();
  const hasEscapes = text.includes('\\');
  let unknown: Set<string> | undefined;

  for (let at = skipSpace(text, start); at < text.length; at = skipSpace(text, at + 1)) {
    if (text.charCodeAt(at) === COMMA) continue;

    const nameStart = at;
    while (at < text.length && IS_TOKEN[text.charCodeAt(at)]) at++;
    const name = text.slice(nameStart, at).toLowerCase();
    at = skipSpace(text, at);
    if (name === '' || text.charCodeAt(at) !== EQUALS) return 'a parameter is not of the form name=value';
    at = skipSpace(text, at + 1);

    let value: string;
    if (text.charCodeAt(at) === QUOTE) {
      const end = hasEscapes ? closingQuote(text, at + 1) : text.indexOf('"', at + 1);
      if (end === -1) return 'a quoted value has no closing quote';
      value = text.slice(at + 1, end);
      if (hasEscapes) value = unescapeQuoted(value);
      at = end + 1;
    } else {
      const end = bareEnd(text, at);
      if (end === at) return 'a parameter has no value';
      value = text.slice(at, end);
      at = end;
    }
    at = skipSpace(text, at);
    if (at < text.length && text.charCodeAt(at) !== COMMA) return 'a comma is missing after a parameter';

    const known = KNOWN[KNOWN_INDEX.get(name) ?? -1];
    if (known === undefined) {
      if ((unknown ??= new Set()).has(name)) return 'a parameter appears twice';
      unknown.add(name);
    } else {
      if (params[known] !== undefined) return `${known} appears twice`;
      params[known] = value;
    }
  }
  return params;
}

function isSpace(code: number): boolean {
  return code === SPACE || code === TAB;
}

function skipSpace(text: string, at: number): number {
  while (at < text.length && isSpace(text.charCodeAt(at))) at++;
  return at;
}

function bareEnd(text: string, at: number): number {
  for (; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === COMMA || code === QUOTE || isSpace(code)) break;
  }
  return at;
}

function closingQuote(text: string, at: number): number {
  for (; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) return at;
    if (code === BACKSLASH) at++;
  }
  return -1;
}
