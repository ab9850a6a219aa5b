import type { IncomingMessage } from 'node:http';
import { type HashName, hexLength, isHashValue } from '../protocol/algorithms.js';
import { unmatchableHash } from '../protocol/digest.js';
import { type MaybePromise, type Steps, wait } from '../support/async.js';
import { kindOf, ourTypeError } from '../support/errors.js';
import { warnIfUntypable } from '../warnings/passwords.js';

/** What a provider is asked. */
export interface UserQuery {
  /** The name that the client sent; its hash if `userhash` is true. */
  username: string;
  realm: string;
  /** The hash function that `ha1` must have been made with. */
  hash: HashName;
  userhash: boolean;
}

/** What a provider knows of a user. Under `userhash`, `username` must give the real name. */
export type UserRecord = ({ ha1: string } | { password: string }) & {
  username?: string;
  groups?: readonly string[] | undefined;
  data?: unknown;
};

/**
 * The provider function. It is declared as a method, for which TypeScript lets a provider ask for Express's Request.
 */
type Lookup<Req> = {
  method(query: UserQuery, req: Req): MaybePromise<UserRecord | null | undefined>;
}['method'];

// The members '~takes' and '~anyHost' exist only in the types. Without them, TypeScript would treat providers for
// different requests as one type, and could not infer the request's type from a list of providers.

/** Looks up a user. `null` or `undefined` means unknown. */
export type Provider<Req = IncomingMessage> = Lookup<Req> & { readonly '~takes'?: (req: Req) => void };

/** A provider of this package. It never looks at the request, so it suits every kind of server. */
export type AnyHostProvider = Lookup<unknown> & { readonly '~anyHost'?: true };

// Registered and enumerable, so that they survive both module formats and a provider that gives `{ ...record }`.
/** Marks a user who exists, so that no later provider is asked, but who cannot log in. */
export const DISABLED = Symbol.for('express-digest-auth.disabled');
/** Holds the same user as the providers of old passwords know them. */
export const PREVIOUS = Symbol.for('express-digest-auth.previous.1');

/** A checked record, with exactly one of `ha1` (in lower case) and `password`. */
export interface Account {
  readonly username: string;
  readonly ha1: string | undefined;
  readonly password: string | undefined;
  readonly groups: readonly string[] | undefined;
  readonly data: unknown;
  readonly [DISABLED]?: true;
  readonly [PREVIOUS]?: readonly Account[];
}

/** A record from one of our own providers. It was checked when it was loaded, so a login need not check it again. */
export class StoredUser implements Account {
  readonly username: string;
  readonly ha1: string;
  readonly groups: readonly string[] | undefined;
  declare readonly password: undefined;
  declare readonly data: unknown;

  /** `ha1` is in lower case. */
  constructor(username: string, ha1: string, groups?: readonly string[]) {
    this.username = username;
    this.ha1 = ha1;
    this.groups = groups && Object.freeze(groups);
    Object.freeze(this);
  }
}

export function disabledUser(username: string, hash: HashName): Account & UserRecord {
  const ha1 = unmatchableHash(hash);
  return { username, ha1, password: undefined, groups: undefined, data: undefined, [DISABLED]: true };
}

/** Asks the providers in turn. The first to return a record decides. */
export function* findAccount(
  providers: readonly Provider<object>[],
  query: UserQuery,
  req: object,
): Steps<Account | undefined> {
  if (query.username === '') return undefined;
  for (let i = 0; i < providers.length; i++) {
    const provider = providers[i]!;
    const account = checkRecord(query, yield* wait(provider(query, req)));
    if (account?.password)
      warnIfUntypable(provider, 'digestAuth: a password from the provider', account.password);
    if (account) return account;
  }
  return undefined;
}

/** For Basic, which names no hash. Each provider is asked for all, so that the work does not tell who exists. */
export function* findAnyAccount(
  providers: readonly Provider<object>[],
  username: string,
  realm: string,
  hashes: readonly HashName[],
  req: object,
): Steps<{ account?: Account; hash: HashName }> {
  for (const provider of providers) {
    let found: { account: Account; hash: HashName } | undefined;
    for (const hash of hashes) {
      const account = yield* findAccount([provider], { username, realm, hash, userhash: false }, req);
      // An old password may be stored under only one of the hashes.
      if (account && (!found || (account[PREVIOUS] && !found.account[PREVIOUS]))) found = { account, hash };
    }
    if (found) return found;
  }
  return { hash: hashes[0]! };
}

function checkRecord(query: UserQuery, record: unknown): Account | undefined {
  if (record instanceof StoredUser) return record;
  if (record === undefined || record === null) return undefined;
  if (typeof record !== 'object') throw invalid(`is ${kindOf(record)}`);
  const fields = record as Record<string, unknown> & Pick<Account, typeof DISABLED | typeof PREVIOUS>;
  // Database rows spell "none" as null.
  const ha1 = fields.ha1 ?? undefined;
  const password = fields.password ?? undefined;
  const groups = fields.groups ?? undefined;
  const username = fields.username ?? (query.userhash ? undefined : query.username);

  if ((ha1 === undefined) === (password === undefined))
    throw invalid('has both or neither of ha1 and password');
  if (ha1 !== undefined && !isHashValue(query.hash, ha1)) {
    throw invalid(`has an ha1 that is not the ${hexLength(query.hash)} hex digits of ${query.hash}`);
  }
  if (password !== undefined && !isText(password)) throw invalid(`has ${kindOf(password)} as its password`);
  if (!isText(username)) throw invalid(`has ${kindOf(username)} as its username, which userhash needs`);
  if (groups !== undefined && !(Array.isArray(groups) && groups.every(isText))) {
    throw invalid('has groups that are not a list of names');
  }
  if (fields[DISABLED] || ha1 === unmatchableHash(query.hash)) return disabledUser(username, query.hash);
  const account = { username, ha1: ha1?.toLowerCase(), password, groups, data: fields.data };
  return fields[PREVIOUS] ? { ...account, [PREVIOUS]: fields[PREVIOUS] } : account;
}

function isText(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}

function invalid(fault: string): TypeError {
  const remedy = 'Return { ha1 } or { password } for a user, and undefined for an unknown name.';
  return ourTypeError('INVALID_RESULT', `digestAuth: the provider's record ${fault}. ${remedy}`);
}
