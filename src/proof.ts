// Whether a header proves that its sender knows the password.
import { randomBytes } from 'node:crypto';
import { type Algorithm, hexLength } from './protocol/algorithms.js';
import type { Credentials } from './protocol/authorization.js';
import { digestInput, hashPassword, isHashOf } from './protocol/digest.js';
import type { Account } from './providers/provider.js';

/** Stands in for the hash of an unknown user. */
const DECOY = randomBytes(32).toString('hex');

/** Gives the account's hash if the digest is right. */
export function provenHash(
  sent: Credentials,
  algorithm: Algorithm,
  account: Account | undefined,
  method: string,
  bodyHash: string | undefined,
): string | undefined {
  const { hash } = algorithm;
  const name = account && sent.userhash ? account.username : sent.username;
  const ha1 =
    account?.password === undefined
      ? (account?.ha1 ?? DECOY.slice(0, hexLength(hash)))
      : hashPassword(hash, name, sent.realm, account.password);
  if (isHashOf(hash, digestInput(algorithm, ha1, sent, method, bodyHash), sent.response)) return ha1;

  // Every refusal does the same hashing, so that its timing does not tell whether the user exists.
  if (account?.password === undefined) hashPassword(hash, name, sent.realm, '');
  return undefined;
}
