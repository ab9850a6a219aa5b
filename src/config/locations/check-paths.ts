// Checks the paths in `locations`, `only` and `except`. A path that could never match is an error, because it would
// leave its routes open without anybody noticing.
import { hasControls } from '../../protocol/text.js';
import { show } from '../../support/errors.js';
import { warnOfPattern } from '../../warnings/locations.js';
import { optionError } from '../raw-options.js';

/** What a path must be, a pattern that shows that it is not, and the remedy. */
type Fault = [expected: string, fault: RegExp, remedy: string];

const ALL_BELOW = "A path covers all that is below it, so use '/users' for '/users/*' or '/users/:id'.";
const ONE_SEGMENT =
  "A path covers all that is below it, and the only pattern is a :name for one whole segment: '/users/:id'.";

const NO_REGEXP =
  'A path covers all that is below it. In locations, a :name stands for one segment, as in ' +
  "'/trac/:project/login'. Any other regular expression needs a list of the paths, or a function as its rule.";

/**
 * Signs that are surely of a regular expression: `[^`, `[[:`, `(a|b)`, an escape such as `\.` or `\d`, `.+` and `]+`.
 */
const REGEXP = /\[\^|\[\[:|\(.*\|.*\)|\\[.+()[$^/-]|\\[dws](?:[+\\/$]|$)|[.\])]\+(?:[/$\\(]|$)/i;
/**
 * Signs that only draw a warning, because a file name may have them too: `/admin$`, `/^a`, `/a|b`, `/(a)` and
 * `/cam[0-9]`. The common names `/a (1)` and `/a [2019]` draw none.
 */
const LIKE_A_REGEXP = /\$$|\/\^|[|\\]|\/\([^/]*\)(?:\/|$)|(?<! )\[[^\]/]{2,}\](?! )/;

const faultsWith = (pattern: RegExp, remedy: string, several: string): Fault[] => [
  ['a path that starts with "/"', /^(?!\/)/, "Write it as '/private', with no scheme or host."],
  ['a plain path, not a pattern', pattern, remedy],
  ['a path without a query', /\?/, "Leave out the '?' and what follows it."],
  ['a path without dot segments', /[/\\]\.\.?(?:[/\\]|$)/, "Write it from the top, as '/private/reports'."],
  ['one path, with no space or comma at the end of a name', /[\s,](?:\/|$)/, several],
];

const IS_REGEXP: Fault = ['a plain path, not a regular expression', REGEXP, NO_REGEXP];
const IN_EXCEPT = faultsWith(/\*|\/:|\{.*\}/, ALL_BELOW, "For several, use ['/a', '/b'].");
// A regular expression is an error only in `only`. In `except` it opens nothing, which is safe.
const IN_ONLY = [...IN_EXCEPT, IS_REGEXP];
const IN_LOCATIONS: Fault[] = [
  // Wildcards, {name}, [name], (a|b), and a :name that shares its segment, as in /:id.json or /~:user.
  ...faultsWith(
    /\*|\{.*\}|\/\[[^/]*\](?:\/|$)|\(.*\|.*\)|\/:(?!(?!__proto__)[a-z_]\w*(?:\/|$))|[-.@~]:[a-z]/i,
    ONE_SEGMENT,
    'Give each path its own entry.',
  ),
  IS_REGEXP,
  ['a path that has each :name once', /\/(:\w+)(?:\/.*)?\/\1(?:\/|$)/, 'Rename one of them.'],
  ['a path with no escape before a :name', /%[\da-f]{2}.*\/:/i, "Write plain text, as in '/my docs/:name'."],
];

export function checkOnlyExceptPath(name: 'only' | 'except', path: unknown): string {
  if (path instanceof RegExp) throw optionError(name, 'a path or a list of paths', 'a RegExp', ALL_BELOW);
  if (typeof path !== 'string' || hasControls(path)) {
    throw optionError(
      name,
      'a path or a list of paths',
      show(path),
      "Use '/private' or ['/private', '/admin'].",
    );
  }
  return checkText(name, path, name === 'only' ? IN_ONLY : IN_EXCEPT);
}

export function checkLocationPath(path: string): string {
  const name = 'each key of locations';
  if (hasControls(path))
    throw optionError(name, 'a path without control characters', show(path), 'Take them out.');
  return checkText(name, path, IN_LOCATIONS);
}

function checkText(name: string, path: string, faults: readonly Fault[]): string {
  const [expected, , remedy = ''] = faults.find(([, fault]) => fault.test(path)) ?? [];
  if (expected) throw optionError(name, expected, show(path), remedy);
  if (REGEXP.test(path) || LIKE_A_REGEXP.test(path)) warnOfPattern(path, NO_REGEXP);
  return path;
}
