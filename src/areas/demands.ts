// What the locations that judge a request demand of it.
import type { Login } from '../options/login.js';
import type { View } from '../request/view.js';
import { destinationsOf } from './destination.js';
import type { AllowFrom, Rule } from './location.js';
import { loginsOf, narrowestLogin } from './logins.js';
import { type Action, REPLACE, actionOf, hasDestination, needsAt } from './methods.js';
import { ANYWHERE, pathsOf } from './request-paths.js';
import type { Match, Table } from './table.js';

export type Doubt = 'odd origin' | 'ambiguous path' | 'ambiguous destination' | 'other realm';

export interface Demands {
  /** Anyone may pass, from anywhere. */
  readonly isOpen: boolean;
  /** Why no login can do. */
  readonly doubt: Doubt | undefined;
  readonly allowFroms: readonly AllowFrom[];
  /** Without those that the client's address lifts. */
  readonly rules: readonly Rule[];
  /** Those of the rules, once each. The first sends the challenge, and all accept an answer to that. */
  readonly logins: readonly Login[];
  /** Which of them tells the app about the user. */
  readonly mainLogin: number;
  readonly goesByAddress: boolean;
  readonly marksPrivate: boolean;
}

/** Each login is a question to its providers, and only a path in doubt is in so many locations. */
const MOST_LOGINS = 16;

/** `outer` is the top level's `allowFrom`, if it has one. */
export function demandsOn(request: View, table: Table, outer: readonly AllowFrom[]): Demands {
  const [paths, action] = [pathsOf(request), actionOf(request)];
  const atPath = table.match(paths, request);
  const own = rulesOf(atPath, action);

  let [matches, written] = [atPath, own];
  if (action.methods.some(hasDestination)) {
    const atDestination = destinationsOf(request).flatMap((each) => table.match(each, request));
    matches = matches.concat(atDestination);
    written = written.concat(rulesOf(atDestination, REPLACE));
  }

  const allowFroms = [...outer];
  let marksPrivate = false;
  for (const { location, isReplaced } of matches) {
    if (location.allowFrom) allowFroms.push(location.allowFrom);
    marksPrivate ||= !isReplaced && location.login.marksPrivate;
  }
  const mayBeLifted = written.some(({ liftedFor }) => liftedFor);
  const rules = mayBeLifted ? notLifted(written, request) : written;
  const logins = loginsOf(rules);

  let doubt: Doubt | undefined;
  if (isInDoubt(rules, logins)) {
    const ownRules = notLifted(own, request);
    if (isInDoubt(ownRules, loginsOf(ownRules)))
      doubt = paths[0] === ANYWHERE ? 'odd origin' : 'ambiguous path';
    else doubt = logins ? 'ambiguous destination' : 'other realm';
  }
  return {
    isOpen: allowFroms.length === 0 && written.length === 0,
    doubt,
    allowFroms,
    rules,
    logins: logins ?? [],
    mainLogin: logins && logins.length > 1 ? narrowestLogin(atPath, logins) : 0,
    goesByAddress: mayBeLifted || allowFroms.length > 0,
    marksPrivate,
  };
}

function rulesOf(matches: readonly Match[], action: Action): Rule[] {
  const rules: Rule[] = [];
  for (const match of matches) {
    if (match.isReplaced) continue;
    const { read, write } = match.location;
    const needs = needsAt(match, action);
    if (read && (needs.read || read === write)) rules.push(withValues(read, match.values));
    if (write && needs.write && read !== write) rules.push(withValues(write, match.values));
  }
  return rules;
}

/** A location's function gets the `:name` values too. */
function withValues(rule: Rule, values: Match['values']): Rule {
  const { who } = rule;
  if (typeof who === 'string' || who.lists || rule.location === undefined) return rule;
  if (!values) return { ...rule, who: 'nobody', lacksValue: true };
  return { ...rule, who: (user, req) => who(user, req, values) };
}

function notLifted(rules: readonly Rule[], request: View): Rule[] {
  return rules.filter(({ liftedFor }) => !liftedFor?.(request.address()));
}

function isInDoubt(rules: readonly Rule[], logins: readonly Login[] | undefined): boolean {
  return !logins || logins.length > MOST_LOGINS || rules.some(({ lacksValue }) => lacksValue);
}
