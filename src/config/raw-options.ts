// The options as they were passed, and the checks that several families of them share.
import { checkOptionalFunction } from '../support/arguments.js';
import { type FromRequest, givingText } from '../support/callbacks.js';
import { show, usageError } from '../support/errors.js';
import type { SiteOptions } from '../types.js';

// prettier-ignore
export const NAMES: readonly (keyof SiteOptions)[] = [
  'realm', 'provider', 'domain', 'qop', 'algorithm', 'nonceLifetime', 'nonceFormat', 'ncCheck', 'store', 'secret',
  'queryStringHack', 'require', 'groupFile', 'allowFrom', 'satisfy', 'skip', 'requestUri', 'userhash', 'authInfo',
  'opaque', 'proxy', 'bodyLimit', 'onSuccess', 'onFailure', 'respond', 'charset', 'basic', 'throttle', 'bodyMemory',
  'only', 'except', 'sharedCache', 'locations', 'identify',
];

/** The options once their keys have been checked, but not yet their values. */
export type RawOptions = Partial<Record<keyof SiteOptions, unknown>>;

export function optionError(name: string, expected: string, got: string, remedy: string): TypeError {
  return usageError(`digestAuth: ${name}`, expected, got, remedy);
}

export function checkFlag(name: string, value: unknown, preset: boolean): boolean {
  if (value === undefined || typeof value === 'boolean') return value ?? preset;
  throw optionError(name, 'true or false', show(value), `Leave it out for ${preset}.`);
}

/** The first choice is the default. */
export function checkChoice<T extends string>(name: string, value: unknown, choices: [T, T]): T {
  if (value === undefined || choices.includes(value as T)) return (value as T | undefined) ?? choices[0];
  throw optionError(
    name,
    `'${choices[0]}' or '${choices[1]}'`,
    show(value),
    `Leave it out for '${choices[0]}'.`,
  );
}

export function checkFunction<T>(name: string, value: unknown): T | undefined {
  return checkOptionalFunction(`digestAuth: ${name}`, value);
}

export function checkTextCallback(name: string, value: unknown): FromRequest<string> | undefined {
  const callback = checkFunction<FromRequest<unknown>>(name, value);
  return callback && givingText(name, callback);
}
