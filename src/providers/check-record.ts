// Checks what a provider has returned. No error shows a value from the record, because it could be a secret.
import { type HashName, hexLength, isHashValue } from '../protocol/algorithms.js';
import { unmatchableHash } from '../protocol/digest.js';
import { kindOf, ourTypeError } from '../support/errors.js';
import {
  type Account,
  DISABLED,
  NO_PASSWORD,
  PREVIOUS,
  StoredUser,
  type UserQuery,
  disabledUser,
} from './provider.js';

type Fields = Record<string, unknown> & Pick<Account, typeof DISABLED | typeof NO_PASSWORD | typeof PREVIOUS>;

export function checkRecord(query: UserQuery, record: unknown): Account | undefined {
  if (record instanceof StoredUser) return record;
  if (record === undefined || record === null) return undefined;
  if (typeof record !== 'object') throw invalid(`is ${kindOf(record)}`);
  const fields = record as Fields;
  const { ha1, password } = checkSecret(query.hash, fields);
  const groups = fields.groups ?? undefined;
  const username = fields.username ?? (query.userhash ? undefined : query.username);
  if (!isText(username)) {
    const remedy = "Give the user's name as text. You may leave it out, except under userhash.";
    throw invalid(`has ${kindOf(username)} as its username`, remedy);
  }
  if (groups !== undefined && !(Array.isArray(groups) && groups.every(isText))) {
    const remedy = "Give a list such as ['admins'], or null. Split or parse a database column first.";
    throw invalid('has groups that are not a list of names', remedy);
  }

  if (fields[DISABLED]) return disabledUser(username, query.hash);
  const account = { username, ha1, password, groups, data: fields.data };
  if (fields[NO_PASSWORD] || (ha1 === undefined && password === undefined))
    return { ...account, ha1: unmatchableHash(query.hash), password: undefined, [NO_PASSWORD]: true };
  // A provider that wraps one of ours may have copied a disabled user's `ha1` without the mark.
  if (ha1 === unmatchableHash(query.hash)) return disabledUser(username, query.hash);
  return fields[PREVIOUS] ? { ...account, [PREVIOUS]: fields[PREVIOUS] } : account;
}

/** Gives the record's hash or its password. It gives neither for a user who has no password. */
function checkSecret(hash: HashName, fields: Fields): Pick<Account, 'ha1' | 'password'> {
  if (fields.ha1 === undefined && fields.password === undefined) {
    const remedy =
      "Check your column's name. Return { ha1 } or { password } for a user, { password: null } for a user who has " +
      'no password, and undefined for an unknown name.';
    throw invalid('has neither ha1 nor password', remedy);
  }
  const ha1 = unlessEmpty(fields.ha1);
  const password = unlessEmpty(fields.password);
  if (ha1 !== undefined && password !== undefined) throw invalid('has both ha1 and password');
  if (ha1 !== undefined && !isHashValue(hash, ha1)) {
    const remedy = `Return what ha1() gives for ${hash}, as text, or null if the user has no such hash.`;
    throw invalid(`has an ha1 that is not the ${hexLength(hash)} hex digits of ${hash}`, remedy);
  }
  if (password !== undefined && !isText(password))
    throw invalid(`has ${kindOf(password)} as its password`, 'Return it as text, or null if there is none.');
  return { ha1: ha1?.toLowerCase(), password };
}

/** Databases spell "none" as null or as empty text. */
const unlessEmpty = (value: unknown): unknown => (value === null || value === '' ? undefined : value);

function isText(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}

function invalid(
  fault: string,
  remedy = 'Return { ha1 } or { password } for a user, and undefined for an unknown name.',
): TypeError {
  return ourTypeError('INVALID_RESULT', `digestAuth: the provider's record ${fault}. ${remedy}`);
}
