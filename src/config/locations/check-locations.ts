// Checks the `locations` option, and throws for any mistake that should stop the start.
import type { Location } from '../../access/locations/location.js';
import { USUAL_READS } from '../../access/locations/methods.js';
import { WrittenPath } from '../../access/paths/written-path.js';
import { checkKeys, checkList, isMethodName, isPlainObject } from '../../support/arguments.js';
import { isOurError, kindOf, ourTypeError, show, toError } from '../../support/errors.js';
import { LOGIN_NAMES } from '../login.js';
import { NAMES, type RawOptions, checkFlag, optionError } from '../raw-options.js';
import { type Access, checkAccess } from './check-access.js';
import { checkLocationPath } from './check-paths.js';

const KEYS = [
  'require',
  'read',
  'write',
  'readMethods',
  'exact',
  'webdav',
  'allowFrom',
  'satisfy',
  ...LOGIN_NAMES,
] as const;
const OF_THE_INSTANCE = NAMES.filter((name) => !(KEYS as readonly string[]).includes(name));

export type LoginName = (typeof LOGIN_NAMES)[number];

/** A location before it has inherited its login. */
export interface Entry extends Pick<Location, 'path' | 'isShare' | 'readMethods'> {
  /** The path as the app wrote it. */
  readonly key: string;
  readonly access: Access;
  /** The login options that it sets itself. */
  readonly sets: Partial<Record<LoginName, unknown>>;
}

export function checkLocations({ locations, only, except }: RawOptions): Entry[] | undefined {
  if (locations === undefined) return undefined;
  if (!isPlainObject(locations)) {
    const remedy = "Write it as { '/admin': { require: { groups: ['admins'] } } }.";
    throw optionError('locations', 'a plain object whose keys are paths', kindOf(locations), remedy);
  }
  const keys = new Set([...Object.keys(locations), ...inheritedPaths(locations)]);
  const table = Array.from(keys, (key) => [key, locations[key]] as const);
  if (only !== undefined || except !== undefined) {
    throw ourTypeError(
      'INVALID_ARGUMENT',
      `digestAuth: ${only === undefined ? 'except' : 'only'} cannot stand beside locations, such as ` +
        `${show(table[0]?.[0] ?? '/')}. Put its paths into the table, where require: 'anyone' opens one.`,
    );
  }
  const entries = table.map(([key, value]) => checkEntry(checkLocationPath(key), value));
  checkDistinct(entries);
  return entries;
}

/** The paths that Object.keys() misses: those from a prototype, and getters of a class. */
function inheritedPaths(table: object | null): string[] {
  if (!table) return [];
  const own = Object.getOwnPropertyNames(table).filter((key) => key.startsWith('/'));
  return [...own, ...inheritedPaths(Object.getPrototypeOf(table) as object | null)];
}

function checkEntry(key: string, value: unknown): Entry {
  return inLocation(key, () => {
    const misplaced = OF_THE_INSTANCE.find((name) => (value as RawOptions | null)?.[name] !== undefined);
    if (misplaced) {
      const fault = `${misplaced} belongs to the whole instance. Set it beside locations.`;
      throw ourTypeError('INVALID_ARGUMENT', `digestAuth: ${fault}`);
    }
    const raw = checkKeys('digestAuth: the entry', value, KEYS);
    const sets = LOGIN_NAMES.filter((name) => raw[name] !== undefined).map(
      (name) => [name, raw[name]] as const,
    );
    return {
      key,
      path: new WrittenPath(key, checkFlag('exact', raw.exact, false)),
      access: checkAccess(raw, key),
      isShare: checkWebdav(raw),
      readMethods: checkReadMethods(raw),
      sets: Object.fromEntries(sets),
    };
  });
}

function checkWebdav({ webdav, exact }: { webdav?: unknown; exact?: unknown }): boolean {
  if (webdav === undefined) return false;
  if (webdav !== true)
    throw optionError(
      'webdav',
      'true',
      show(webdav),
      'Leave it out where no share starts. A share covers all below it.',
    );
  if (exact === true) {
    const fault = 'webdav cannot stand beside exact, because a share has paths below it. Take exact out.';
    throw ourTypeError('INVALID_ARGUMENT', `digestAuth: ${fault}`);
  }
  return true;
}

function checkDistinct(entries: readonly Entry[]): void {
  const keys = new Map<string, string>();
  for (const { key, path } of entries) {
    for (const names of path.readings) {
      const scope = JSON.stringify([names, path.exact]);
      const twin = keys.get(scope);
      if (twin !== undefined) {
        throw ourTypeError(
          'INVALID_ARGUMENT',
          `digestAuth: the locations ${show(twin)} and ${show(key)} differ only in spelling or in a :name, ` +
            'so they are the same place. Keep one of them.',
        );
      }
      keys.set(scope, key);
    }
  }
}

/** Runs a check, and adds the location's key to any error of ours that it throws. */
export function inLocation<T>(key: string, check: () => T): T {
  try {
    return check();
  } catch (thrown) {
    const error = toError(thrown);
    if (!isOurError(error)) throw error;
    const message = `digestAuth: in the location ${show(key)}: ${error.message.replace(/^digestAuth: /, '')}`;
    throw Object.assign(error, { stack: error.stack?.replace(error.message, () => message), message });
  }
}

/** The methods that can only write, from HTTP, WebDAV and its extensions. `readMethods` may not name them. */
// prettier-ignore
const ONLY_WRITE = [
  'PUT', 'DELETE', 'PATCH', 'LINK', 'UNLINK', 'MKCOL', 'PROPPATCH', 'MOVE', 'LOCK', 'UNLOCK', 'VERSION-CONTROL',
  'CHECKOUT', 'CHECKIN', 'UNCHECKOUT', 'MKWORKSPACE', 'UPDATE', 'LABEL', 'MERGE', 'BASELINE-CONTROL', 'MKACTIVITY', 'ACL',
  'BIND', 'UNBIND', 'REBIND', 'ORDERPATCH', 'MKREDIRECTREF', 'UPDATEREDIRECTREF', 'MKCALENDAR',
];

function checkReadMethods(raw: { readMethods?: unknown; require?: unknown }): ReadonlySet<string> {
  if (raw.readMethods === undefined) return USUAL_READS;
  if (raw.require !== undefined) {
    const fault =
      'readMethods says which methods read covers, so it needs read or write in place of require.';
    throw ourTypeError('INVALID_ARGUMENT', `digestAuth: ${fault}`);
  }
  const methods = checkList('digestAuth: readMethods', raw.readMethods).map((name) => {
    if (!isMethodName(name))
      throw optionError(
        'readMethods',
        'a list of methods',
        show(name),
        "Write it as ['GET', 'POST', 'OPTIONS'].",
      );
    if (ONLY_WRITE.includes(name.toUpperCase()))
      throw optionError(
        'readMethods',
        'methods that can read',
        show(name),
        'Leave it out, and let write say who may use it.',
      );
    return name.toUpperCase();
  });
  // As in Apache, naming either of GET and HEAD names both.
  return new Set(methods.flatMap((name) => (name === 'GET' || name === 'HEAD' ? ['GET', 'HEAD'] : name)));
}
