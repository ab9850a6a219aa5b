// Start-up warnings about rules and `locations` that are valid, but cannot work as their author meant.
// config/locations/ looks for these mistakes. A `key` is a location's path, and is undefined for the top level.
import { show } from '../support/errors.js';
import { warn } from './emit.js';

type Key = string | undefined;

const nameOf = (key: Key): string => (key === undefined ? 'the top level' : `the location ${show(key)}`);
/** The start of a warning about a location's option. */
export const inLocation = (key: Key): string =>
  `digestAuth: ${key === undefined ? '' : `in ${nameOf(key)}: `}`;

export function warnOfUnknownUsers(key: Key, option: string, names: readonly string[], realm: string): void {
  warn(
    'REQUIRE',
    `${inLocation(key)}${option}.users names ${names.map(show).join(', ')}, but no provider has such a user in the ` +
      `realm ${show(realm)}. Check the spelling and the letter case, or add the user.`,
  );
}

export function warnOfUnknownGroups(
  key: Key,
  option: string,
  names: readonly string[],
  hasGroups: boolean,
): void {
  warn(
    'REQUIRE',
    `${inLocation(key)}${option}.groups names ${names.map(show).join(', ')}, but there is no such group, so nobody ` +
      `can pass as its member. ${hasGroups ? 'Check the spelling and the letter case.' : 'Set groupFile.'}`,
  );
}

export function warnOfPattern(path: string, remedy: string): void {
  warn(
    'PATTERN',
    `digestAuth: ${show(path)} looks like a regular expression, but is taken as a plain path. ${remedy}`,
  );
}

export function warnOfUnusedOption(option: string): void {
  warn(
    'LOCATIONS',
    `digestAuth: the top-level ${option} never applies, because the location "/" takes its place. ` +
      'Move it into the locations that need it.',
  );
}

export function warnOfUnusedAllowFrom(key: Key): void {
  warn(
    'LOCATIONS',
    `${inLocation(key)}allowFrom does nothing. With satisfy: 'any', it only spares its addresses the login for ` +
      "require or read, and here that is 'anyone' or left out. To let only those addresses read, set read: 'nobody'. " +
      'To shut all other addresses out, take satisfy out.',
  );
}

export function warnOfOverlap(one: Key, other: Key): void {
  warn(
    'LOCATIONS',
    `digestAuth: ${nameOf(one)} and ${nameOf(other)} overlap, and differ in their realm, algorithm, qop or bindTo. ` +
      'So no client can log in where both apply. Make them agree, or add a location for the path that they share.',
  );
}

export function warnOfShortName(key: string, short: string): void {
  warn(
    'LOCATIONS',
    `digestAuth: ${nameOf(key)} also guards ${show(short)}, where a wider location has another realm, algorithm, qop ` +
      `or bindTo. So a request for that path gets a 400. Add the location ${show(short)} with exact: true, and ` +
      'give it the same options.',
  );
}

export function warnOfSharedRealm(key: Key, first: Key, realm: string): void {
  warn(
    'LOCATIONS',
    `digestAuth: ${nameOf(key)} has another provider than ${nameOf(first)}, but the same realm ${show(realm)}. ` +
      'A browser keeps one password for a realm, and so asks again and again. Give it its own realm.',
  );
}
