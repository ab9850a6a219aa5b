// Who may pass.
import { addressMatcher } from '../access/addresses.js';
import type { Area } from '../access/area.js';
import type { GuessLimit } from '../access/guess-limit.js';
import { type Rule, toRule } from '../access/require.js';
import type { FromRequest } from '../support/callbacks.js';
import { show } from '../support/errors.js';
import { checkArea } from './area.js';
import { type Given, checkChoice, checkFunction, wrong } from './checks.js';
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

export function accessOptions(given: Given): AccessOptions {
  const { allowFrom, require: requirement = 'valid-user' } = given;
  const satisfy = checkChoice('satisfy', given.satisfy, ['all', 'any']);
  if (satisfy === 'any' && allowFrom === undefined) {
    const remedy = 'List the addresses in allowFrom.';
    throw wrong('satisfy', "'all' when there is no allowFrom", show(satisfy), remedy);
  }
  const throttle = checkThrottle(given.throttle);
  return {
    area: checkArea(given),
    skip: checkFunction('skip', given.skip),
    allowsAddress: allowFrom === undefined ? undefined : addressMatcher(allowFrom),
    satisfy,
    rule: requirement === 'valid-user' ? undefined : toRule(requirement),
    throttle,
    needsAddress: allowFrom === undefined ? (throttle?.byAddress ? 'throttle' : undefined) : 'allowFrom',
  };
}
