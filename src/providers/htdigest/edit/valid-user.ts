// What must hold before a user is written. A string result says what is wrong.
import { type HashName, findAlgorithm, isAllowed } from '../../../protocol/algorithms.js';
import { hasControls } from '../../../protocol/text.js';
import { ourError, show } from '../../../support/errors.js';
import { parseLine } from '../line.js';
import type { Identity } from './content.js';

/** Apache stops reading a user file at a line of 8 KiB, and so refuses everyone after it. */
const MAX_IDENTITY_BYTES = 8000;
export const LONE_SURROGATE = /\p{Cs}/u;

/** Says why this name and realm cannot be written to a file, or gives nothing if they can. */
export function identityFault({ username, realm }: Identity): string | undefined {
  if (hasControls(username) || username.includes(':')) {
    return 'A user name cannot hold a colon, a line break or another control character.';
  }
  if (/^[#\s]/.test(username)) return 'A user name cannot start with "#" or a space.';
  if (Buffer.byteLength(username + realm) > MAX_IDENTITY_BYTES) {
    return `A user name and its realm cannot be longer than ${MAX_IDENTITY_BYTES} bytes together.`;
  }
  if (parseLine(`${username}:${realm}:${'0'.repeat(32)}`)?.entry?.realm !== realm) {
    return 'A realm cannot hold a line break, another control character or ":" and a hash.';
  }
  return undefined;
}

/** Turns algorithm names into hashes. MD5 comes first, because Apache reads only a user's first line. */
export function toHashes(names: readonly unknown[], option: string): HashName[] | string {
  const hashes = new Set<HashName>();
  for (const name of names) {
    const algorithm = findAlgorithm(name);
    if (!algorithm) return `${option} must name MD5, SHA-256 or SHA-512-256, got ${show(name)}.`;
    hashes.add(algorithm.hash);
  }
  if (hashes.has('SHA-256') && hashes.has('SHA-512-256')) {
    return 'A file cannot hold both SHA-256 and SHA-512-256: their lines look alike.';
  }
  return [...hashes].sort();
}

export function checkAllowed(hashes: readonly HashName[]): void {
  const refused = hashes.find((hash) => !isAllowed(hash));
  if (!refused) return;
  throw ourError(
    'SETUP',
    `This runtime does not allow ${refused}, as under FIPS. Use --algorithm SHA-256, or algorithm: 'SHA-256' in code.`,
  );
}
