// Whether a header proves that its sender knows the password. The work is the same for an unknown user.
import type { LoginSettings } from '../access/login-settings.js';
import type { Algorithm, HashName } from '../protocol/algorithms.js';
import type { Credentials } from '../protocol/authorization.js';
import type { BasicCredentials } from '../protocol/basic.js';
import {
  type Covered,
  type Key,
  digestInput,
  hashPassword,
  isHashOf,
  safeEqual,
  unmatchableHash,
} from '../protocol/digest.js';
import { type Account, PREVIOUS } from '../providers/provider.js';

/**
 * Gives the key that makes the digest right, or nothing if it is wrong. Under -sess, the key may come from the
 * request's own cnonce, or from the first one that was used with its nonce (RFC 7616 section 3.4.2).
 */
export function proveDigest(
  sent: Credentials,
  algorithm: Algorithm,
  account: Account | undefined,
  covered: Covered,
  firstCnonce: string | undefined,
): Key | undefined {
  const { hash } = algorithm;
  const name = account && sent.userhash ? account.username : sent.username;
  const ha1 = storedHash(hash, name, sent.realm, account);
  const tryWith = (cnonce: string): Key | undefined => {
    const key = { ha1, cnonce };
    return isHashOf(hash, digestInput(algorithm, key, sent, covered), sent.response) ? key : undefined;
  };
  const key = tryWith(sent.cnonce) ?? (firstCnonce === undefined ? undefined : tryWith(firstCnonce));
  if (!key) evenOut(hash, name, sent.realm, account);
  return key;
}

export function provePassword(
  sent: BasicCredentials,
  hash: HashName,
  realm: string,
  account: Account | undefined,
): boolean {
  const { username, password } = sent;
  const matches = safeEqual(
    storedHash(hash, username, realm, account),
    hashPassword(hash, username, realm, password),
  );
  evenOut(hash, username, realm, account);
  return matches && password !== '';
}

/** Tries the old passwords of withPrevious(). A user who has none takes the same time, so that it does not show. */
export function provePrevious<T>(
  { hasPrevious }: LoginSettings,
  account: Account | undefined,
  prove: (old: Account | undefined) => T,
): T | undefined {
  return (account?.[PREVIOUS] ?? (hasPrevious ? [undefined] : [])).map(prove).find(Boolean);
}

function storedHash(hash: HashName, name: string, realm: string, account: Account | undefined): string {
  if (account?.password !== undefined) return hashPassword(hash, name, realm, account.password);
  return account?.ha1 ?? unmatchableHash(hash);
}

/** Hashes a password if `storedHash` did not have to, so that a refusal takes the same time for every kind of user. */
function evenOut(hash: HashName, name: string, realm: string, account: Account | undefined): void {
  if (account?.password === undefined) hashPassword(hash, name, realm, '');
}
