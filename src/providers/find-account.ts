// Asks the providers for a user.
import type { HashName } from '../protocol/algorithms.js';
import { type Steps, wait } from '../support/async.js';
import { warnIfUntypable } from '../warnings/passwords.js';
import { checkRecord } from './check-record.js';
import { type Account, NO_PASSWORD, PREVIOUS, type Provider, type UserQuery } from './provider.js';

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
      if (account && (!found || tellsMore(account, found.account))) found = { account, hash };
    }
    if (found) return found;
  }
  return { hash: hashes[0]! };
}

/** A password, or an old password, may be stored under only one of the hashes. */
function tellsMore(account: Account, than: Account): boolean {
  if (than[NO_PASSWORD]) return !account[NO_PASSWORD];
  return account[PREVIOUS] !== undefined && than[PREVIOUS] === undefined;
}

/** For a user who needs no password. Any hash that is on offer will do, so it stops at the first record. */
export function* findByName(
  providers: readonly Provider<object>[],
  username: string,
  realm: string,
  hashes: readonly HashName[],
  req: object,
): Steps<{ account: Account; hash: HashName } | undefined> {
  for (const provider of providers) {
    for (const hash of hashes) {
      const account = yield* findAccount([provider], { username, realm, hash, userhash: false }, req);
      if (account) return { account, hash };
    }
  }
  return undefined;
}
