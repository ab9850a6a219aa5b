// Who may pass, at the top level or at one location.
import type { AddressMatcher } from '../../access/addresses.js';
import { type UserCheck, listRule } from '../../access/require.js';
import { checkAddresses } from '../addresses.js';
import { type RawOptions, checkChoice, wrong } from '../raw-options.js';
import { checkKeys } from '../../support/arguments.js';
import { kindOf, ourTypeError, show, warn } from '../../support/errors.js';
import type { AllowFrom, Rule } from '../../access/locations/location.js';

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
    throw wrong('require', "'valid-user', { users, groups } or a function", show(requirement), remedy);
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
    throw wrong('satisfy', "'all' when there is no allowFrom", show(satisfy), remedy);
  }
  const allows =
    raw.allowFrom === undefined ? undefined : checkAddresses('digestAuth: allowFrom', raw.allowFrom);

  function ruleOf(option: Rule['option'], liftedFor?: AddressMatcher): Access['read'] {
    const value = raw[option];
    if (value === 'anyone') return undefined;
    if (value === undefined) return { location, option, who: 'nobody', liftedFor: undefined };
    const who =
      value === 'valid-user' || value === 'nobody'
        ? value
        : checkUsers(option, value, location !== undefined);
    return { location, option, who, liftedFor };
  }
  const read = ruleOf(byKind ? 'read' : 'require', satisfy === 'any' ? allows : undefined);
  if (satisfy === 'any' && !read?.liftedFor) {
    warn(
      'LOCATIONS',
      `digestAuth: in the location ${show(location)}: allowFrom does nothing. With satisfy: 'any', it only spares its ` +
        "addresses the login for require or read, and here that is 'anyone' or left out. To let only those addresses " +
        "read, set read: 'nobody'. To shut all other addresses out, take satisfy out.",
    );
  }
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
