// Checks the options that say who may pass, at the top level or at one location.
import type { AddressMatcher } from '../../access/addresses.js';
import type { AllowFrom, Rule } from '../../access/locations/location.js';
import { type UserCheck, listRule } from '../../access/require.js';
import { checkKeys } from '../../support/arguments.js';
import { kindOf, ourTypeError, show } from '../../support/errors.js';
import { warnOfUnusedAllowFrom } from '../../warnings/locations.js';
import { checkAddresses } from '../addresses.js';
import { type RawOptions, checkChoice, optionError } from '../raw-options.js';

/** As in a `Location`, but the rules have no login yet. */
export interface Access {
  readonly allowFrom: AllowFrom | undefined;
  readonly read: Omit<Rule, 'login'> | undefined;
  readonly write: Omit<Rule, 'login'> | undefined;
}

type RawAccess = Pick<RawOptions, 'require' | 'allowFrom' | 'satisfy'> & { read?: unknown; write?: unknown };

export function topLevelAccess(raw: RawOptions): Access {
  const { require: requirement = 'valid-user', allowFrom, satisfy } = raw;
  if (requirement === 'anyone' || requirement === 'nobody') {
    const remedy = `'${requirement}' belongs in a location: locations: { '/': { require: '${requirement}' } }.`;
    throw optionError('require', "'valid-user', { users, groups } or a function", show(requirement), remedy);
  }
  return checkAccess({ require: requirement, allowFrom, satisfy }, undefined);
}

export function checkAccess(raw: RawAccess, location: string | undefined): Access {
  const byKind = raw.read !== undefined || raw.write !== undefined;
  if (byKind === (raw.require !== undefined)) {
    const fault = byKind
      ? 'require cannot stand beside read or write, because it sets both.'
      : "nothing says who may pass, and that is never inherited. Set require, read or write, as in require: 'valid-user'.";
    throw ourTypeError('INVALID_ARGUMENT', `digestAuth: ${fault}`);
  }
  const satisfy = checkChoice('satisfy', raw.satisfy, ['all', 'any']);
  if (satisfy === 'any' && raw.allowFrom === undefined) {
    const remedy = 'List the addresses in allowFrom.';
    throw optionError('satisfy', "'all' when there is no allowFrom", show(satisfy), remedy);
  }
  const allows =
    raw.allowFrom === undefined ? undefined : checkAddresses('digestAuth: allowFrom', raw.allowFrom);

  function ruleOf(option: Rule['option'], waivedFor?: AddressMatcher): Access['read'] {
    const value = raw[option];
    if (value === 'anyone') return undefined;
    if (value === undefined) return { location, option, who: 'nobody', waivedFor: undefined };
    const who =
      value === 'valid-user' || value === 'nobody'
        ? value
        : checkUsers(option, value, location !== undefined);
    return { location, option, who, waivedFor };
  }
  const read = ruleOf(byKind ? 'read' : 'require', satisfy === 'any' ? allows : undefined);
  if (satisfy === 'any' && !read?.waivedFor) warnOfUnusedAllowFrom(location);
  return {
    allowFrom: allows && satisfy === 'all' ? { location, option: 'allowFrom', allows } : undefined,
    read,
    write: byKind ? ruleOf('write') : read,
  };
}

const REMEDY = "Use { users: ['mara'] } for Require user, or { groups: ['admins'] } for Require group.";

function checkUsers(name: string, option: unknown, inLocation: boolean): UserCheck {
  if (typeof option === 'function') return option as UserCheck;
  if (kindOf(option) !== 'an object') {
    const expected = `${inLocation ? "'anyone', 'nobody', " : ''}'valid-user', { users, groups } or a function`;
    throw optionError(name, expected, show(option), REMEDY);
  }
  const lists = checkKeys(`digestAuth: ${name}`, option, ['users', 'groups']);
  if (lists.users === undefined && lists.groups === undefined)
    throw optionError(name, 'an object with users or groups', 'neither', REMEDY);

  function toSet(key: 'users' | 'groups'): Set<string> {
    const { [key]: names = [] } = lists;
    if (Array.isArray(names) && names.every((each) => typeof each === 'string')) return new Set(names);
    throw optionError(`${name}.${key}`, 'a list of names', show(names), REMEDY);
  }
  return listRule(toSet('users'), toSet('groups'));
}
