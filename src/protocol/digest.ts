// The formulas of RFC 7616 sections 3.4.1 to 3.4.4, and of RFC 2069 where there is no qop.
import { timingSafeEqual } from 'node:crypto';
import { type Algorithm, type HashName, hashHex } from './algorithms.js';

/** The header parameters that a digest covers, as wire text. */
export interface Signed {
  readonly uri: string;
  readonly nonce: string;
  /** Absent in RFC 2069, where `nc` and `cnonce` are not used. */
  readonly qop: string | undefined;
  readonly nc: string;
  readonly cnonce: string;
  /** True promises that all of the above is ASCII, which saves a copy for each hash. */
  readonly ascii: boolean;
}

export function hashPassword(hash: HashName, username: string, realm: string, password: string): string {
  return hashHex(hash, `${username}:${realm}:${password}`);
}

export function hashUsername(hash: HashName, username: string, realm: string): string {
  return hashHex(hash, `${username}:${realm}`);
}

/** The `response` parameter. With an empty `method` it is the server's `rspauth`. */
export function computeDigest(
  { hash, session }: Algorithm,
  ha1: string,
  { uri, nonce, qop, nc, cnonce, ascii }: Signed,
  method: string,
  bodyHash?: string,
): string {
  const key = session ? hashWire(hash, `${ha1}:${nonce}:${cnonce}`, ascii) : ha1;
  const a2 = bodyHash === undefined ? `${method}:${uri}` : `${method}:${uri}:${bodyHash}`;
  const ha2 = hashWire(hash, a2, ascii);
  const data = qop === undefined ? `${key}:${nonce}:${ha2}` : `${key}:${nonce}:${nc}:${cnonce}:${qop}:${ha2}`;
  return hashWire(hash, data, ascii);
}

function hashWire(hash: HashName, wire: string, ascii: boolean): string {
  return hashHex(hash, ascii ? wire : Buffer.from(wire, 'latin1'));
}

const scratch: [Uint16Array, Uint16Array][] = [];

/** Compares digests or signatures in constant time. Their length is public. */
export function safeEqual(expected: string, given: string): boolean {
  const { length } = expected;
  if (given.length !== length) return false;
  const pair = (scratch[length] ??= [new Uint16Array(length), new Uint16Array(length)]);
  const left = pair[0];
  const right = pair[1];
  for (let i = 0; i < length; i++) {
    left[i] = expected.charCodeAt(i);
    right[i] = given.charCodeAt(i);
  }
  return timingSafeEqual(left, right);
}
