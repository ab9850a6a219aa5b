// Whether one header can serve several locations that log in differently.
import type { Login } from '../options/login.js';
import type { Rule } from './location.js';

/** The rules' logins, once each, or nothing if no challenge suits them all. The one that does comes first. */
export function loginsOf(rules: readonly Rule[]): Login[] | undefined {
  if (rules.length === 1) return [rules[0]!.login];
  const logins = [...new Set(rules.map(({ login }) => login))];
  if (logins.length < 2) return logins;
  const first = logins.reduce((strictest, login) => (takesAnswersTo(login, strictest) ? strictest : login));
  if (!logins.every((login) => takesAnswersTo(login, first))) return undefined;
  return [first, ...logins.filter((login) => login !== first)];
}

function takesAnswersTo(login: Login, challenger: Login): boolean {
  return (
    challenger.realm === login.realm &&
    challenger.algorithms.every((algorithm) => login.algorithms.includes(algorithm)) &&
    challenger.qops.every((qop) => login.qops.includes(qop)) &&
    (login.userhash || !challenger.userhash) &&
    (login.bindTo === undefined || login.bindTo === challenger.bindTo)
  );
}
