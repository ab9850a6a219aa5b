// What the locations that judge a request demand of it.
import type { Login } from '../options/login.js';
import type { View } from '../request/view.js';
import { destinationsOf } from './destination.js';
import type { AllowFrom, Rule } from './location.js';
import { loginsOf } from './logins.js';
import { type Needs, WRITE, needsOf } from './methods.js';
import { pathsOf } from './request-paths.js';
import type { Match, Table } from './table.js';

export type Doubt = 'ambiguous path' | 'ambiguous destination' | 'other realm';

export interface Demands {
  /** Why no login can do. */
  readonly doubt: Doubt | undefined;
  readonly allowFroms: readonly AllowFrom[];
  readonly rules: readonly Rule[];
  /** Those of the rules, once each. The first sends the challenge, and all accept an answer to that. */
  readonly logins: readonly Login[];
  readonly marksPrivate: boolean;
}

/** `outer` is the top level's `allowFrom`, if it has one. Gives nothing for a request that is open to all. */
export function demandsOn(request: View, table: Table, outer: readonly AllowFrom[]): Demands | undefined {
  const destinations = destinationsOf(request);
  const atPath = table.match(pathsOf(request), request);
  const atDestination = destinations ? table.match(destinations, request) : [];

  const own = rulesOf(atPath, needsOf(request));
  const others = rulesOf(atDestination, WRITE);
  const rules = others.length > 0 ? own.concat(others) : own;
  const logins = loginsOf(rules);

  let doubt: Doubt | undefined;
  if (own.some(lacksValue) || (!logins && !loginsOf(own))) doubt = 'ambiguous path';
  else if (!logins) doubt = 'other realm';
  else if (others.some(lacksValue)) doubt = 'ambiguous destination';

  const allowFroms = [...outer];
  let marksPrivate = false;
  for (const { location, isReplaced } of destinations ? atPath.concat(atDestination) : atPath) {
    if (location.allowFrom) allowFroms.push(location.allowFrom);
    marksPrivate ||= !isReplaced && location.login.marksPrivate;
  }
  if (allowFroms.length === 0 && rules.length === 0) return undefined;
  return { doubt, allowFroms, rules, logins: logins ?? [], marksPrivate };
}

function rulesOf(matches: readonly Match[], needs: Needs): Rule[] {
  const rules: Rule[] = [];
  for (const { location, values, isReplaced } of matches) {
    if (isReplaced) continue;
    const { read, write } = location;
    if (read && (needs.read || read === write)) rules.push(withValues(read, values));
    if (write && needs.write && read !== write) rules.push(withValues(write, values));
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

const lacksValue = (rule: Rule): boolean => rule.lacksValue === true;

/** Without those that the client's address lifts. */
export function rulesLeft(rules: readonly Rule[], request: View): readonly Rule[] {
  if (!rules.some(({ liftedFor }) => liftedFor)) return rules;
  return rules.filter(({ liftedFor }) => !liftedFor?.(request.address()));
}
