// Checks the options `only` and `except`.
import { OnlyExcept } from '../../access/locations/only-except.js';
import { kindOf, show } from '../../support/errors.js';
import { type RawOptions, optionError } from '../raw-options.js';
import { checkOnlyExceptPath } from './check-paths.js';

export function checkOnlyExcept(raw: RawOptions): OnlyExcept | undefined {
  if (raw.only === undefined && raw.except === undefined) return undefined;
  const only = raw.only === undefined ? undefined : checkPaths('only', raw.only);
  const except = raw.except === undefined ? [] : checkPaths('except', raw.except);
  if (only?.length === 0) {
    throw optionError('only', 'a path or a list of paths', kindOf(only), 'Leave it out to guard everything.');
  }

  const withSlash = (path: string): string => `${path}/`.replace(/\/+/g, '/');
  const openerOf = (path: string): string | undefined =>
    except.find((open) => withSlash(path) === withSlash(open));
  const guarded = only ?? ['/'];
  if (guarded.every(openerOf)) {
    const remedy =
      'It opens all that is below it, so nothing is left to guard. Name a path further down. ' +
      "To open one page alone, use locations: { '/': { read: 'anyone', exact: true } }.";
    throw optionError('except', 'narrower than what is guarded', show(openerOf(guarded[0]!)), remedy);
  }
  return new OnlyExcept(only, except);
}

function checkPaths(name: 'only' | 'except', value: unknown): string[] {
  return Array.from(Array.isArray(value) ? value : [value], (path: unknown) =>
    checkOnlyExceptPath(name, path),
  );
}
