import type { IncomingMessage } from 'node:http';
import type { AlgorithmName, Qop } from '../protocol/algorithms.js';
import type { MaybePromise } from '../support/async.js';

interface ProviderData {
  /** The `data` of the provider's record. To give it your own type, declare it again on `DigestUser`. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- It is the app's own, like Express's req.body.
  data?: any;
}

/** Who logged in, and how. It is `req.digestAuth` on a request that passed. */
export interface DigestUser extends ProviderData {
  username: string;
  realm: string;
  algorithm: AlgorithmName;
  qop: Qop;
  /** Only for a user who logged in with Basic. `algorithm` is then that of the stored hash. */
  scheme?: 'Basic';
  /** Only for a user whom `identify` has named. `qop` is then `'none'`, and `algorithm` is one that is on offer. */
  identified?: true;
  /** Only for a user who logged in with the old password of `withPrevious()`. */
  previousPassword?: true;
  /** From the provider and the group file. */
  groups: string[];
}

/** Who may pass: any user, a user in either list, or one for whom the function gives `true`. */
export type Requirement<Req = IncomingMessage> =
  | 'valid-user'
  | { users?: readonly string[] | undefined; groups?: readonly string[] | undefined }
  | ((user: DigestUser, req: Req) => MaybePromise<boolean>);

/** A rule about users, as a function. Only the result `true` lets the user pass. */
export interface UserCheck {
  (user: DigestUser, req: object, values?: Record<string, string>): unknown;
  /** The names that the rule was made from. It is absent if the rule is the app's own function. */
  readonly lists?: { readonly users: readonly string[]; readonly groups: readonly string[] };
}

export function listRule(users: ReadonlySet<string>, groups: ReadonlySet<string>): UserCheck {
  const rule: UserCheck = (user) =>
    users.has(user.username) || user.groups.some((group) => groups.has(group));
  return Object.assign(rule, { lists: { users: [...users], groups: [...groups] } });
}
