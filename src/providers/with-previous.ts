import type { IncomingMessage } from 'node:http';
import { type Steps, run } from '../support/async.js';
import { findAccount } from './find-account.js';
import { htdigestFile } from './htdigest/index.js';
import { isEmptied, parts } from './inventory.js';
import { LeftoverPasswords } from './leftover-passwords.js';
import { type ProviderOption, checkProviders } from './provider-option.js';
import {
  type AnyHostProvider,
  DISABLED,
  PREVIOUS,
  type Provider,
  type UserQuery,
  type UserRecord,
  hasPassword,
} from './provider.js';

/**
 * A provider that also takes each user's old password, while devices move to a new one. `current` decides who exists. A
 * login with the old password has `previousPassword: true`. Each argument is what the `provider` option takes.
 *
 * @example
 * digestAuth({ realm: 'private area', provider: withPrevious('.digest_pw', '.digest_pw.old') });
 */
export function withPrevious(current: string | URL, previous: string | URL): AnyHostProvider;
export function withPrevious<Req = IncomingMessage>(
  current: ProviderOption<Req>,
  previous: ProviderOption<Req>,
): Provider<Req>;
export function withPrevious(currentOption: unknown, previousOption: unknown): Provider<object> {
  const current = checkProviders('withPrevious: current', currentOption, htdigestFile);
  const previous = checkProviders('withPrevious: previous', previousOption, htdigestFile);
  const leftovers = new LeftoverPasswords(current, previous);

  function* find(query: UserQuery, req: object): Steps<UserRecord | undefined> {
    const account = yield* findAccount(current, query, req);
    // The old providers are asked about an unknown user too, so that the time taken does not tell who exists.
    const byName =
      account && query.userhash ? { ...query, username: account.username, userhash: false } : query;
    const inUse = previous.filter((provider) => !isEmptied(provider, query.realm, query.hash));
    const old = yield* findAccount(inUse, byName, req);
    leftovers.compare(query.realm, query.hash);
    if (hasPassword(old) && (!account || account[DISABLED]))
      leftovers.noteRefused(old.username, query.realm, query.hash);
    if (!hasPassword(old) || !hasPassword(account)) return account as UserRecord | undefined;
    const all = [...(account[PREVIOUS] ?? []), old, ...(old[PREVIOUS] ?? [])];
    return { ...account, [PREVIOUS]: all } as UserRecord;
  }

  const provider: Provider<object> = (query, req) => run(find(query, req));
  parts.set(provider, { current, previous, audit: (realm, hash) => leftovers.compare(realm, hash) });
  return provider;
}
