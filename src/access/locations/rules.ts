// Turns the locations that a request has matched into the rules that it must meet.
import type { RequestView } from '../../request/view.js';
import type { Rule } from './location.js';
import { type Action, type InShare, READ, WRITE, needsAt } from './methods.js';
import type { Match } from './table.js';

export function rulesOf(matches: readonly Match[], action: Action, inShare: InShare): Rule[] {
  const rules: Rule[] = [];
  for (const match of matches) {
    if (match.isOverridden) continue;
    const { read, write } = match.location;
    const needs = read === write ? READ : needsAt(match, action, inShare);
    if (read && needs & READ) rules.push(withValues(read, match.values));
    if (write && needs & WRITE) rules.push(withValues(write, match.values));
  }
  return rules;
}

/** Binds the `:name` values to a rule that is a function. If the values are unknown, the rule refuses everyone. */
function withValues(rule: Rule, values: Match['values']): Rule {
  const { who } = rule;
  if (typeof who === 'string' || who.lists || rule.location === undefined) return rule;
  if (!values) return { ...rule, who: 'nobody', values: 'unknown' };
  return { ...rule, who: (user, req) => who(user, req, { ...values }), values };
}

/** Drops repeated rules, so that no function is asked the same thing twice. */
export function distinct(rules: readonly Rule[]): Rule[] {
  const keyOf = ({ location, option, values }: Rule): string => JSON.stringify([location, option, values]);
  return [...new Map(rules.map((rule) => [keyOf(rule), rule])).values()];
}

export function notWaived(rules: readonly Rule[], request: RequestView): Rule[] {
  return rules.filter(({ waivedFor }) => !waivedFor?.(request.address()));
}
