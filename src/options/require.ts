// Which users may pass: `require`, `read` and `write`.
import { type Rule, listRule } from '../access/require.js';
import { checkKeys } from '../support/arguments.js';
import { kindOf, show } from '../support/errors.js';
import { wrong } from './raw-options.js';

const REMEDY = "Use { users: ['mara'] } for Require user, or { groups: ['admins'] } for Require group.";

export function checkRule(name: string, option: unknown, inLocation: boolean): Rule {
  if (typeof option === 'function') return option as Rule;
  if (kindOf(option) !== 'an object') {
    const expected = `${inLocation ? "'anyone', " : ''}'valid-user', { users, groups } or a function`;
    throw wrong(name, expected, show(option), REMEDY);
  }
  const lists = checkKeys(`digestAuth: ${name}`, option, ['users', 'groups']);
  if (lists.users === undefined && lists.groups === undefined)
    throw wrong(name, 'an object with users or groups', 'neither', REMEDY);

  function toSet(key: 'users' | 'groups'): Set<string> {
    const { [key]: names = [] } = lists;
    if (Array.isArray(names) && names.every((each) => typeof each === 'string')) return new Set(names);
    throw wrong(`${name}.${key}`, 'a list of names', show(names), REMEDY);
  }
  return listRule(toSet('users'), toSet('groups'));
}
