// Which users may pass.
import { type Rule, listRule } from '../access/require.js';
import { checkKeys } from '../support/arguments.js';
import { kindOf, misuse, show } from '../support/errors.js';

export function checkRule(option: unknown): Rule {
  if (typeof option === 'function') return option as Rule;
  const remedy = "Use { users: ['mara'] } for Require user, or { groups: ['admins'] } for Require group.";
  if (kindOf(option) !== 'an object') {
    throw misuse(
      'digestAuth: require',
      "'valid-user', { users, groups } or a function",
      show(option),
      remedy,
    );
  }
  const lists = checkKeys('digestAuth: require', option, ['users', 'groups']);
  if (lists.users === undefined && lists.groups === undefined) {
    throw misuse('digestAuth: require', 'an object with users or groups', 'neither', remedy);
  }

  function toSet(key: 'users' | 'groups'): Set<string> {
    const { [key]: names = [] } = lists;
    if (Array.isArray(names) && names.every((name) => typeof name === 'string')) return new Set(names);
    throw misuse(`digestAuth: require.${key}`, 'a list of names', show(names), remedy);
  }
  return listRule(toSet('users'), toSet('groups'));
}
