// The parser of the Authorization header (RFC 7616 section 3.4). params.ts has the grammar of the list.
//
//   credentials = "Digest" 1*SP list
import type { Signed } from './digest.js';
import { type Params, parseParams } from './params.js';
import { detach, fromWire, hasControls } from './text.js';

export interface Credentials extends Signed {
  readonly scheme: 'Digest';
  /** The user's name as decoded text, or the hash of that name if `userhash` is true. */
  readonly username: string;
  readonly userhash: boolean;
  /** The realm as decoded text. It is empty if the client left it out. */
  readonly realm: string;
  readonly algorithm: string;
  readonly response: string;
  /** The value of `nc`, or 0 without a qop. */
  readonly count: number;
}

const SCHEME = /^digest(?:[ \t]|$)/i;
const PRINTABLE_ASCII = /^[ -~]*$/;
const HEADER_BYTES = /^[\t -~\x80-\xff]*$/;
/** The RFC asks for exactly eight digits. Some clients send fewer, and Dart pads to nine. */
const COUNT = /^0*[\da-f]{1,8}$/i;
const EXTENDED_VALUE = /^utf-8'[\w-]*'([!-~]*)$/i;

export function isDigest(header: unknown): header is string {
  return typeof header === 'string' && SCHEME.test(header);
}

/** Parses a header that passed `isDigest`. A string result says what is wrong. Never throws. */
export function parseAuthorization(header: string): Credentials | string {
  // Nearly every header is plain ASCII, and then there is nothing to decode.
  const ascii = PRINTABLE_ASCII.test(header);
  if (!ascii && !HEADER_BYTES.test(header)) return 'it holds a character that no header may hold';

  const params = parseParams(header, 'Digest'.length);
  if (typeof params === 'string') return params;
  const { realm = '', nonce, uri, response, qop, nc = '', cnonce = '', algorithm = 'MD5' } = params;

  const userhash = params.userhash?.toLowerCase() ?? 'false';
  if (userhash !== 'true' && userhash !== 'false') return 'userhash must be true or false';
  if (params['username*'] !== undefined && (params.username !== undefined || userhash === 'true')) {
    return 'username* cannot stand beside username or userhash=true';
  }
  const username = (ascii && params.username) || decodeUsername(params);
  if (username === undefined) return 'username is missing or is not plain text';
  // Apache HttpClient 4 can sign its first request with nonce="", and then needs a challenge.
  if (nonce === undefined) return 'nonce is missing';
  if (!uri) return 'uri is missing';
  if (!response) return 'response is missing';
  const count = qop === undefined ? 0 : COUNT.test(nc) && parseInt(nc, 16);
  if (count === false) return 'qop needs an nc of up to 8 hex digits';
  if (qop !== undefined && params.cnonce === undefined) return 'qop needs a cnonce';

  return {
    scheme: 'Digest',
    // Providers, limiters and callbacks get the name, and may keep it.
    username: detach(username),
    userhash: userhash === 'true',
    realm: ascii ? realm : fromWire(realm),
    algorithm,
    response,
    count,
    uri,
    nonce,
    qop,
    nc,
    cnonce,
    ascii,
  };
}

function decodeUsername({ username, 'username*': extended = '' }: Params): string | undefined {
  const name = username === undefined ? decodeExtended(extended) : fromWire(username);
  return name === undefined || hasControls(name) ? undefined : name;
}

/** RFC 8187: `UTF-8'language'percent-encoded`. */
function decodeExtended(value: string): string | undefined {
  const encoded = EXTENDED_VALUE.exec(value)?.[1];
  try {
    return encoded === undefined ? undefined : decodeURIComponent(encoded);
  } catch {
    return undefined;
  }
}
