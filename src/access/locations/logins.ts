// A request can lie in several locations that log in differently, but it has only one Authorization header. This file
// finds out whether one challenge can serve them all.
import type { LoginSettings } from '../login-settings.js';
import type { Rule } from './location.js';
import type { Match } from './table.js';

/**
 * The different logins of these rules. The first is one whose challenge all the others accept an answer to. Gives
 * nothing if there is no such login.
 */
export function loginsOf(rules: readonly Pick<Rule, 'login'>[]): LoginSettings[] | undefined {
  if (rules.length < 2) return rules[0] ? [rules[0].login] : [];
  const byChecks = new Map<string, LoginSettings>();
  for (const { login } of rules) if (!byChecks.has(login.checks)) byChecks.set(login.checks, login);
  const logins = [...byChecks.values()];
  const first = logins.reduce((strictest, login) => (takesAnswersTo(login, strictest) ? strictest : login));
  if (!logins.every((login) => takesAnswersTo(login, first))) return undefined;
  return [first, ...logins.filter((login) => login !== first)];
}

function takesAnswersTo(login: LoginSettings, challenger: LoginSettings): boolean {
  return (
    challenger.realm === login.realm &&
    challenger.algorithms.every((algorithm) => login.algorithms.includes(algorithm)) &&
    challenger.qops.every((qop) => login.qops.includes(qop)) &&
    (login.userhash || !challenger.userhash) &&
    (login.binder === undefined || login.binder === challenger.binder)
  );
}

/** The index of the login in `logins` that makes the same checks as this one, or -1. */
export function indexIn(logins: readonly LoginSettings[], { checks }: LoginSettings): number {
  return logins.findIndex((login) => login.checks === checks);
}

/** The index in `logins` of the narrowest location's login. The app gets the user as that login knows them. */
export function narrowestLogin(matches: readonly Match[], logins: readonly LoginSettings[]): number {
  let narrowest: Match['location'] | undefined;
  for (const { location, isOverridden } of matches) {
    if (isOverridden || indexIn(logins, location.login) === -1) continue;
    const { path } = location;
    if (!narrowest || narrowest.path.covers(path) || path.names.length > narrowest.path.names.length)
      narrowest = location;
  }
  return narrowest ? indexIn(logins, narrowest.login) : 0;
}
