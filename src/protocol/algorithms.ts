import { hash as nodeHash } from 'node:crypto';

/** A hash function that Digest can use. */
export type HashName = 'MD5' | 'SHA-256' | 'SHA-512-256';

/** A value of the `algorithm` parameter. */
export type AlgorithmName = HashName | `${HashName}-sess`;

/** What a digest covers: `auth` the method and URI, `auth-int` the body too. `none` is RFC 2069. */
export type Qop = 'none' | 'auth' | 'auth-int';

export interface Algorithm {
  readonly name: AlgorithmName;
  readonly hash: HashName;
  readonly session: boolean;
}

export const OPENSSL_NAMES = { MD5: 'md5', 'SHA-256': 'sha256', 'SHA-512-256': 'sha512-256' } as const;

export const ALGORITHMS: readonly Algorithm[] = (['MD5', 'SHA-256', 'SHA-512-256'] as const).flatMap(
  (hash) => [
    { name: hash, hash, session: false },
    { name: `${hash}-sess`, hash, session: true },
  ],
);

/** Finds an algorithm by its name in any letter case. */
export function findAlgorithm(name: unknown, among = ALGORITHMS): Algorithm | undefined {
  if (typeof name !== 'string') return undefined;
  return among.find(
    (algorithm) => algorithm.name === name || algorithm.name.toLowerCase() === name.toLowerCase(),
  );
}

/** The hash in lower-case hex. A string is hashed as UTF-8. */
export function hashHex(hash: HashName, data: string | Uint8Array): string {
  return nodeHash(OPENSSL_NAMES[hash], data);
}

/** Whether OpenSSL permits this hash. In FIPS mode it refuses MD5. */
export function isAllowed(hash: HashName): boolean {
  try {
    return hashHex(hash, '') !== '';
  } catch {
    return false;
  }
}

export function hexLength(hash: HashName): number {
  return hash === 'MD5' ? 32 : 64;
}

const NOT_HEX = /[^\da-fA-F]/;

export function isHashValue(hash: HashName, value: unknown): value is string {
  return typeof value === 'string' && value.length === hexLength(hash) && !NOT_HEX.test(value);
}
