// The `identify` option: the app names a user who has logged in some other way, as with a session cookie.
// That takes the place of the step `authenticate` in verify.ts, and of nothing else.
import type { LoginSettings } from '../access/login-settings.js';
import type { Qop } from '../protocol/algorithms.js';
import { isDigest } from '../protocol/authorization.js';
import { isBasic } from '../protocol/basic.js';
import { findByName } from '../providers/find-account.js';
import { DISABLED } from '../providers/provider.js';
import { PlainView } from '../request/plain-view.js';
import type { RequestView } from '../request/view.js';
import { type Steps, wait } from '../support/async.js';
import { kindOf, usageError } from '../support/errors.js';
import type { Refusal } from '../types.js';
import { type Caller, describeUser } from './acceptance.js';
import { offersBasic } from './concessions.js';
import type { Config } from './config.js';
import { refuse } from './refusals.js';

/**
 * Whether `identify` speaks for this request. It does not where a location has other users than the top level,
 * because its mara may be someone else. Nor does it if the request has credentials of its own.
 */
export function mayIdentify(config: Config, logins: readonly LoginSettings[], request: RequestView): boolean {
  if (!config.identify || logins.some(({ users }) => users !== config.topLevelUsers)) return false;
  const header = request.header(config.role.credentials);
  return !isDigest(header) && !(isBasic(header) && logins.some((login) => offersBasic(login, request)));
}

export function* identify(
  config: Config,
  login: LoginSettings,
  request: RequestView,
): Steps<Caller | Refusal> {
  const name = checkName(yield* wait(askOnce(config, request)));
  const result = yield* trustName(login, name, 'none', request.original);
  if ('user' in result) result.user.identified = true;
  return result;
}

/** Looks a user up as a login does, but checks no password. explain() uses this too. */
export function* trustName(
  login: LoginSettings,
  username: string | undefined,
  qop: Qop,
  req: object,
): Steps<Caller | Refusal> {
  if (username === undefined) return refuse('missing');
  const claimed = { username };
  const found = yield* findByName(login.providers, username, login.realm, login.hashes, req);
  if (!found || found.account[DISABLED]) return refuse('unknown-user', claimed);
  const algorithm = login.algorithms.find(({ hash }) => hash === found.hash)!;
  return { user: describeUser(login, found.account, algorithm.name, qop), claimed };
}

/** A request may have to pass several logins, or meet the same instance twice. */
function askOnce({ identify, identities }: Config, request: RequestView): unknown {
  // An app may fill the same plain object anew for its next client, who must not get this one's name.
  const key = request instanceof PlainView ? request : request.original;
  if (!identities.has(key)) identities.set(key, identify!(request.original));
  return identities.get(key);
}

function checkName(result: unknown): string | undefined {
  if (result === undefined || result === null || result === false || result === '') return undefined;
  if (typeof result === 'string') return result;
  const remedy =
    typeof result === 'object'
      ? "Give the user's name and not the whole user, as in req.user?.username."
      : 'Give the name that your provider knows as text, or undefined if nobody has logged in.';
  throw usageError(
    'digestAuth: the result of identify',
    "a user's name",
    kindOf(result),
    remedy,
    'INVALID_RESULT',
  );
}
