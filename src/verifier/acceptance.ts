// What the app learns of a request that passed.
import type { LoginSettings } from '../access/login-settings.js';
import type { DigestUser } from '../access/require.js';
import type { AlgorithmName, Qop } from '../protocol/algorithms.js';
import type { Account } from '../providers/provider.js';
import type { Acceptance, OutcomeHeaders } from '../types.js';
import type { Proof } from './next-challenge.js';

/** Who a request is from, according to one login. */
export interface Caller {
  readonly user: DigestUser;
  /** The name as it was sent, for a refusal. */
  readonly claimed: { username: string };
  /** Set only if the response needs an Authentication-Info header. */
  readonly proof?: Proof | undefined;
}

export function accept(user?: DigestUser, headers: OutcomeHeaders = {}): Acceptance {
  return { ok: true, user, headers };
}

export function describeUser(
  login: LoginSettings,
  { username, groups, data }: Account,
  algorithm: AlgorithmName,
  qop: Qop,
): DigestUser {
  const fromFile = login.groupFile?.groupsOf(username);
  const all = groups || fromFile ? [...new Set([...(groups ?? []), ...(fromFile ?? [])])] : [];
  const user: DigestUser = { username, realm: login.realm, algorithm, qop, groups: all };
  if (data !== undefined) user.data = data;
  return user;
}
