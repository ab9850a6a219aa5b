// Whether one header can serve several locations that log in differently.
import type { LoginSettings } from '../login-settings.js';
import type { Rule } from './location.js';
import type { Match } from './table.js';

/** The rules' logins, once each, or nothing if no challenge suits them all. The one that does comes first. */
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

/** Which of `logins` stands for this one, or -1. */
export function indexIn(logins: readonly LoginSettings[], { checks }: LoginSettings): number {
  return logins.findIndex((login) => login.checks === checks);
}

/** Which of `logins` belongs to the narrowest location. */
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
