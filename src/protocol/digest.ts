// The formulas of RFC 7616 sections 3.4.1 to 3.4.4, and of RFC 2069 where there is no qop.
import { randomBytes, timingSafeEqual } from 'node:crypto';
import { type Algorithm, type HashName, hashHex, hexLength } from './algorithms.js';

/** The header parameters that a digest covers, with one character for each byte that was sent. */
export interface Signed {
  readonly uri: string;
  readonly nonce: string;
  /** Absent in RFC 2069, where `nc` and `cnonce` are not used. */
  readonly qop: string | undefined;
  readonly nc: string;
  readonly cnonce: string;
  /** True only if all of these are ASCII. They can then be hashed without first being copied into a Buffer. */
  readonly ascii: boolean;
}

/** What a digest covers beside the header's parameters. */
export interface Covered {
  readonly method: string;
  /** The hash of the body. Only auth-int has one. */
  readonly bodyHash?: string | undefined;
}

/** What a digest is made with: the user's stored hash, and under a -sess algorithm a cnonce too. */
export interface Key {
  readonly ha1: string;
  readonly cnonce: string;
}

export function hashPassword(hash: HashName, username: string, realm: string, password: string): string {
  return hashHex(hash, `${username}:${realm}:${password}`);
}

export function hashUsername(hash: HashName, username: string, realm: string): string {
  return hashHex(hash, `${username}:${realm}`);
}

/** What is hashed to give `response`. With an empty `method`, it gives the server's `rspauth`. */
export function digestInput(
  { hash, session }: Algorithm,
  key: Key,
  { uri, nonce, qop, nc, cnonce, ascii }: Signed,
  { method, bodyHash }: Covered,
): string | Buffer {
  const secret = session ? hashHex(hash, asSent(`${key.ha1}:${nonce}:${key.cnonce}`, false)) : key.ha1;
  const a2 = bodyHash === undefined ? `${method}:${uri}` : `${method}:${uri}:${bodyHash}`;
  const ha2 = hashHex(hash, asSent(a2, ascii));
  const fresh = qop === undefined ? nonce : `${nonce}:${nc}:${cnonce}:${qop}`;
  return asSent(`${secret}:${fresh}:${ha2}`, ascii);
}

function asSent(wire: string, ascii: boolean): string | Buffer {
  return ascii ? wire : Buffer.from(wire, 'latin1');
}

/** Whether `hex`, in either letter case, is the hash of `input`. Takes the same time wherever they differ. */
export function isHashOf(hash: HashName, input: string | Buffer, hex: string): boolean {
  return safeEqual(hashHex(hash, input), hex.toLowerCase());
}

/** Two reusable arrays for each length of text. Making two new Buffers would cost more than the comparison itself. */
const scratch: [Uint16Array, Uint16Array][] = [];

/** Compares signatures or stored hashes in constant time. Their length is public. */
export function safeEqual(expected: string, given: string): boolean {
  const { length } = expected;
  if (given.length !== length) return false;
  const [left, right] = (scratch[length] ??= [new Uint16Array(length), new Uint16Array(length)]);
  for (let i = 0; i < length; i++) {
    left[i] = expected.charCodeAt(i);
    right[i] = given.charCodeAt(i);
  }
  return timingSafeEqual(left, right);
}

let unmatchable: string | undefined;

/** A hash that no password has. It is made on first use, because workerd gives no random bytes while a module loads. */
export function unmatchableHash(hash: HashName): string {
  return (unmatchable ??= randomBytes(32).toString('hex')).slice(0, hexLength(hash));
}
