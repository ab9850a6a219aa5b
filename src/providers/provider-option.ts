// What the `provider` option takes: a path, a function or a list of these.
import { checkList, checkPath } from '../support/arguments.js';
import type { MaybePromise } from '../support/async.js';
import { kindOf, usageError } from '../support/errors.js';
import type { Provider, UserQuery, UserRecord, UserRow } from './provider.js';

/** A `Provider` as a plain function, from which `Req` is inferred. It may also give a user with no password. */
type StrictProvider<Req> = (
  query: UserQuery,
  req: Req,
) => MaybePromise<UserRecord | UserRow | null | undefined>;
type OneProvider<Req> = StrictProvider<Req> | string | URL;

/** What the `provider` option takes: the path of an htdigest file, a function, or a list of these. */
export type ProviderOption<Req> = OneProvider<Req> | readonly OneProvider<Req>[];

export function checkProviders(
  subject: string,
  value: unknown,
  open: (path: string) => Provider<object>,
): Provider<object>[] {
  return checkList(subject, value).map((item) => {
    if (typeof item === 'function') return item as Provider<object>;
    if ((typeof item === 'string' && item !== '') || item instanceof URL)
      return open(checkPath(subject, item));
    const remedy = "Use an htdigest file's path, staticUsers({ name: password }) or keyValue(store).";
    throw usageError(subject, 'a path, a function or a list of these', kindOf(item), remedy);
  });
}
