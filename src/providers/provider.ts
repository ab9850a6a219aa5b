// What a provider is, and what it gives.
import type { IncomingMessage } from 'node:http';
import type { HashName } from '../protocol/algorithms.js';
import { unmatchableHash } from '../protocol/digest.js';
import type { MaybePromise } from '../support/async.js';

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

/** A record as a database gives it: `null` or `''` for `ha1` or `password` means that the user has none. */
export type UserRow = (
  | { ha1: string | null; password?: string | null | undefined }
  | { password: string | null; ha1?: string | null | undefined }
) & {
  username?: string | null | undefined;
  groups?: readonly string[] | null | undefined;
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
/** Marks a user who has no password, or no hash of the kind that was asked for. Only `identify` can let them in. */
export const NO_PASSWORD = Symbol.for('express-digest-auth.no-password');
/** Holds the same user as the providers of old passwords know them. */
export const PREVIOUS = Symbol.for('express-digest-auth.previous.1');

/** A checked record, with exactly one of `ha1` (in lower case) and `password`. A marked one has a made-up `ha1`. */
export interface Account {
  readonly username: string;
  readonly ha1: string | undefined;
  readonly password: string | undefined;
  readonly groups: readonly string[] | undefined;
  readonly data: unknown;
  readonly [DISABLED]?: true;
  readonly [NO_PASSWORD]?: true;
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

/** Whether any password can be right for this user. */
export function hasPassword(account: Account | undefined): account is Account {
  return account !== undefined && !account[DISABLED] && !account[NO_PASSWORD];
}
