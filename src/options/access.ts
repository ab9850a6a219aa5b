// Who may pass, at the top level or at one location.
import type { AddressMatcher } from '../access/addresses.js';
import type { Fence, Gate } from '../areas/demands.js';
import { ourTypeError, show } from '../support/errors.js';
import { checkAddresses } from './addresses.js';
import { type RawOptions, checkChoice, wrong } from './raw-options.js';
import { checkRule } from './require.js';

/** A gate, less its login. */
type Entrance = Omit<Gate<never>, 'login'>;

export interface Access {
  readonly fence: Fence | undefined;
  /** Absent where anyone may. With `require`, both are one object. */
  readonly read: Entrance | undefined;
  readonly write: Entrance | undefined;
}

type RawAccess = Pick<RawOptions, 'require' | 'allowFrom' | 'satisfy'> & { read?: unknown; write?: unknown };

export function topLevelAccess(raw: RawOptions): Access {
  const { require: requirement = 'valid-user', allowFrom, satisfy } = raw;
  if (requirement === 'anyone') {
    const remedy = "'anyone' belongs in a location: locations: { '/': { require: 'anyone' } }.";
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

  function entrance(option: Entrance['option'], waivedFor?: AddressMatcher): Entrance | undefined {
    const value = raw[option];
    if (value === 'anyone') return undefined;
    if (value === undefined) return { location, option, who: 'nobody', waivedFor: undefined };
    const who = value === 'valid-user' ? value : checkRule(option, value, location !== undefined);
    return { location, option, who, waivedFor };
  }
  const read = entrance(byKind ? 'read' : 'require', satisfy === 'any' ? allows : undefined);
  return {
    fence: allows && satisfy === 'all' ? { location, allows } : undefined,
    read,
    write: byKind ? entrance('write') : read,
  };
}
