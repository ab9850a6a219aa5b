// Manages the users of an htdigest file from code. Every value may be raw form input.
import { checkKeys, checkList, checkPath } from '../../../support/arguments.js';
import { kindOf, ourTypeError, usageError } from '../../../support/errors.js';
import { warnIfUntypable } from '../../../warnings/passwords.js';
import type { Ha1Input } from '../../ha1.js';
import { removeUser, writePassword } from './changes.js';
import type { Identity } from './content.js';
import { LONE_SURROGATE, identityFault, toHashes } from './valid-user.js';

type Algorithm = NonNullable<Ha1Input['algorithm']>;

/** The second argument of `setPassword()`. */
export interface PasswordInput extends Identity {
  readonly password: string;
  /** The hashes to store. Default: those that the user has, or MD5 for a new user. */
  readonly algorithm?: Algorithm | readonly Algorithm[] | undefined;
}

/**
 * Adds a user or changes their password, as the command does. A missing file is made, readable by its owner only.
 *
 * @example
 * await setPassword('.digest_pw', { realm: 'private area', username: 'mara', password });
 */
export async function setPassword(path: string | URL, input: PasswordInput): Promise<void> {
  const given = checkKeys('setPassword: input', input, ['realm', 'username', 'password', 'algorithm']);
  const identity = checkIdentity('setPassword', given);
  const password = checkText('setPassword: password', given.password);
  const hashes =
    given.algorithm === undefined
      ? undefined
      : toHashes(checkList('setPassword: algorithm', given.algorithm), 'algorithm');
  if (typeof hashes === 'string') throw ourTypeError('INVALID_ARGUMENT', `setPassword: ${hashes}`);

  await writePassword(checkPath('setPassword: path', path), { ...identity, password, hashes }, 'if missing');
  for (const [what, text] of Object.entries({
    'user name': identity.username,
    realm: identity.realm,
    password,
  }))
    warnIfUntypable({}, `setPassword: The ${what}`, text);
}

/** Removes every line of a user in a realm. Resolves to whether there was such a user. */
export async function deleteUser(path: string | URL, input: Identity): Promise<boolean> {
  const identity = checkIdentity('deleteUser', checkKeys('deleteUser: input', input, ['realm', 'username']));
  const { lines } = await removeUser(checkPath('deleteUser: path', path), identity);
  return lines.length > 0;
}

function checkIdentity(subject: string, given: { realm?: unknown; username?: unknown }): Identity {
  const identity = {
    realm: checkText(`${subject}: realm`, given.realm),
    username: checkText(`${subject}: username`, given.username),
  };
  const fault = identityFault(identity);
  if (fault) throw ourTypeError('INVALID_ARGUMENT', `${subject}: ${fault}`);
  return identity;
}

function checkText(subject: string, value: unknown): string {
  if (typeof value !== 'string' || value === '')
    throw usageError(subject, 'text', kindOf(value), 'Pass a string that is not empty.');
  if (LONE_SURROGATE.test(value))
    throw usageError(subject, 'whole characters', 'half of one', 'Check how it was cut or decoded.');
  return value;
}
