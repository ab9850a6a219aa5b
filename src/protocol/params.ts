// A list of parameters (RFC 9110 section 11.2):
//
//   list   = [ param ] *( OWS "," OWS [ param ] )
//   param  = token OWS "=" OWS ( quoted / bare )
//   quoted = DQUOTE *( any but DQUOTE and "\" / "\" any ) DQUOTE
//   bare   = 1*( any but white space, "," and DQUOTE )     ; wider than a token: base64 has "/" and "="
import { unescapeQuoted } from './text.js';

// prettier-ignore
export const NAMES = [
  'username', 'realm', 'nonce', 'uri', 'response', 'algorithm', 'qop', 'nc', 'cnonce', 'opaque', 'userhash', 'username*',
] as const;

/** The parameters that we use, as wire text. */
export type Params = Readonly<Record<(typeof NAMES)[number], string | undefined>>;

export const MAX_HEADER_LENGTH = 16 * 1024;

// Every part may be empty. So this always matches, never backtracks, and its groups show the fault.
const PARAM =
  /[ \t,]*(?:$|([\w!#$%&'*+.^`|~-]*)[ \t]*(=?)[ \t]*(?:"([^"\\]*(?:\\.[^"\\]*)*)("?)|([^ \t,"]*))[ \t]*([^,]?))/sy;

/** Reads wire text from `start` to its end. A string result says what is wrong, and quotes nothing from `text`. */
export function parseParams(text: string, start: number): Params | string {
  if (text.length > MAX_HEADER_LENGTH) return 'it is longer than 16 KiB';
  const found = new Map<string, string>();
  PARAM.lastIndex = start;
  for (;;) {
    const [, token, equals, quoted, closingQuote, bare, stray] = PARAM.exec(text)!;
    if (token === undefined) return toParams(NAMES.map((name) => found.get(name)));
    if (!token || !equals) return 'a parameter is not of the form name=value';
    if (closingQuote === '') return 'a quoted value has no closing quote';
    if (bare === '') return 'a parameter has no value';
    if (stray) return 'a comma is missing after a parameter';

    const name = token.toLowerCase();
    if (found.has(name)) return `${NAMES.find((known) => known === name) ?? 'a parameter'} appears twice`;
    found.set(name, bare ?? unescapeQuoted(quoted!));
  }
}

/** Takes the values in the order of NAMES. */
// prettier-ignore
export function toParams(values: readonly (string | undefined)[]): Params {
  return {
    username: values[0], realm: values[1], nonce: values[2], uri: values[3], response: values[4], algorithm: values[5],
    qop: values[6], nc: values[7], cnonce: values[8], opaque: values[9], userhash: values[10], 'username*': values[11],
  };
}
