// `only` and `except`. A path that would match nothing must not start, because nobody would notice.
import { Area } from '../areas/area.js';
import { hasControls } from '../protocol/text.js';
import { kindOf, show } from '../support/errors.js';
import { type RawOptions, wrong } from './raw-options.js';

const ALL_BELOW = "A path covers all that is below it, so use '/users' for '/users/*' or '/users/:id'.";

/** What a path must be, a pattern that shows that it is not, and the remedy. */
const FAULTS: [expected: string, fault: RegExp, remedy: string][] = [
  ['a path that starts with "/"', /^(?!\/)/, "Write it as '/private', with no scheme or host."],
  ['a plain path, not a pattern', /\*|\/:|\{.*\}/, ALL_BELOW],
  ['a path without a query', /\?/, "Leave out the '?' and what follows it."],
  ['a path without dot segments', /[/\\]\.\.?(?:[/\\]|$)/, "Write it from the top, as '/private/reports'."],
  [
    'one path, with no space or comma at the end of a name',
    /[\s,](?:\/|$)/,
    "For several, use ['/a', '/b'].",
  ],
];

export function checkArea(raw: RawOptions): Area | undefined {
  if (raw.only === undefined && raw.except === undefined) return undefined;
  const only = raw.only === undefined ? undefined : checkPaths('only', raw.only);
  const except = raw.except === undefined ? [] : checkPaths('except', raw.except);
  if (only?.length === 0) {
    throw wrong('only', 'a path or a list of paths', kindOf(only), 'Leave it out to guard everything.');
  }

  const withSlash = (path: string): string => `${path}/`.replace(/\/+/g, '/');
  const openerOf = (path: string): string | undefined =>
    except.find((open) => withSlash(path) === withSlash(open));
  const guarded = only ?? ['/'];
  if (guarded.every(openerOf)) {
    const remedy = 'It opens all that is below it, so nothing is left to guard. Name a path further down.';
    throw wrong('except', 'narrower than the guarded area', show(openerOf(guarded[0]!)), remedy);
  }
  return new Area(only, except);
}

function checkPaths(name: 'only' | 'except', value: unknown): string[] {
  return Array.from(Array.isArray(value) ? value : [value], (path: unknown) => {
    if (path instanceof RegExp) throw wrong(name, 'a path or a list of paths', 'a RegExp', ALL_BELOW);
    if (typeof path !== 'string' || hasControls(path)) {
      throw wrong(name, 'a path or a list of paths', show(path), "Use '/private' or ['/private', '/admin'].");
    }
    const [expected, , remedy = ''] = FAULTS.find(([, fault]) => fault.test(path)) ?? [];
    if (expected) throw wrong(name, expected, show(path), remedy);
    return path;
  });
}
