import { type AlgorithmName, findAlgorithm } from '../protocol/algorithms.js';
import { hashPassword } from '../protocol/digest.js';
import { checkKeys, checkStrings } from '../support/arguments.js';
import { show, usageError } from '../support/errors.js';
import { warnIfUntypable } from '../warnings/passwords.js';

/** The argument of `ha1()`. */
export interface Ha1Input {
  username: string;
  realm: string;
  password: string;
  /** Default: `'MD5'`. A `-sess` algorithm stores the same hash as its plain form. */
  algorithm?: AlgorithmName | Lowercase<AlgorithmName> | undefined;
}

/**
 * The hash to store for a user, in hex. Within its realm it is as good as the password, so keep it as secret.
 *
 * @example
 * const hash = ha1({ username: 'mara', realm: 'private area', password });
 */
export function ha1(input: Ha1Input): string {
  const { algorithm = 'MD5' } = checkKeys('ha1: input', input, [
    'username',
    'realm',
    'password',
    'algorithm',
  ]);
  checkStrings('ha1', input, ['username', 'realm', 'password']);
  const found = findAlgorithm(algorithm);
  if (!found) {
    throw usageError(
      'ha1: algorithm',
      'a Digest algorithm',
      show(algorithm),
      'Use MD5, SHA-256 or SHA-512-256.',
    );
  }
  warnIfUntypable(ha1, 'ha1: the user name', input.username);
  warnIfUntypable(ha1, 'ha1: the password', input.password);
  return hashPassword(found.hash, input.username, input.realm, input.password);
}
