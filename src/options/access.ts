// Who may pass.
import type { GuessLimit } from '../access/guess-limit.js';
import type { Rule } from '../access/require.js';
import type { Area } from '../areas/area.js';
import type { FromRequest } from '../support/callbacks.js';
import { show } from '../support/errors.js';
import { checkAddresses } from './addresses.js';
import { checkArea } from './area.js';
import { type RawOptions, checkChoice, checkFunction, wrong } from './raw-options.js';
import { checkRule } from './require.js';
import { checkThrottle } from './throttle.js';

export interface AccessOptions {
  /** Absent if every request is guarded. */
  readonly area: Area | undefined;
  readonly skip: FromRequest<unknown> | undefined;
  readonly allowsAddress: ((address: unknown) => boolean) | undefined;
  readonly satisfy: 'all' | 'any';
  /** Absent for `'valid-user'`. */
  readonly rule: Rule | undefined;
  readonly throttle: GuessLimit | undefined;
  readonly needsAddress: 'allowFrom' | 'throttle' | undefined;
}

export function accessOptions(raw: RawOptions): AccessOptions {
  const { allowFrom, require: requirement = 'valid-user' } = raw;
  const satisfy = checkChoice('satisfy', raw.satisfy, ['all', 'any']);
  if (satisfy === 'any' && allowFrom === undefined) {
    const remedy = 'List the addresses in allowFrom.';
    throw wrong('satisfy', "'all' when there is no allowFrom", show(satisfy), remedy);
  }
  const throttle = checkThrottle(raw.throttle);
  return {
    area: checkArea(raw),
    skip: checkFunction('skip', raw.skip),
    allowsAddress: allowFrom === undefined ? undefined : checkAddresses('digestAuth: allowFrom', allowFrom),
    satisfy,
    rule: requirement === 'valid-user' ? undefined : checkRule(requirement),
    throttle,
    needsAddress: allowFrom === undefined ? (throttle?.byAddress ? 'throttle' : undefined) : 'allowFrom',
  };
}
