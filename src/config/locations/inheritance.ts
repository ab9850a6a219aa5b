// Works out how users log in at each location. An option that a location leaves out comes from the nearest location
// around it, or else from the top level.
import { isDeepStrictEqual } from 'node:util';
import type { LoginSettings } from '../../access/login-settings.js';
import { PathTree } from '../../access/paths/path-tree.js';
import { ourTypeError, show } from '../../support/errors.js';
import { LOGIN_NAMES } from '../login.js';
import type { RawOptions } from '../raw-options.js';
import type { Entry, LoginName } from './check-locations.js';

/** Gives a function from an entry to its login. `resolve` makes one from the options that differ from `top`'s. */
export function inheritLogins(
  entries: readonly Entry[],
  top: LoginSettings,
  resolve: (own: RawOptions) => LoginSettings,
): (entry: Entry) => LoginSettings {
  const setters = new PathTree<Entry>();
  for (const entry of entries) if (Object.keys(entry.sets).length > 0) setters.add(entry.path, entry);
  /** The logins so far, by where their options came from, so that locations which log in alike share one. */
  const logins = new Map([['[]', top]]);
  return (entry) => {
    const sources = sourcesOf(entry, setters);
    const origin = JSON.stringify(sources.map(([name, { key }]) => [name, key]));
    const own = Object.fromEntries(sources.map(([name, { sets }]) => [name, sets[name]]));
    if (!logins.has(origin)) logins.set(origin, resolve(own));
    return logins.get(origin)!;
  };
}

/** For each login option, finds the entry that supplies it: the narrowest one that sets it and covers this entry. */
function sourcesOf(entry: Entry, setters: PathTree<Entry>): [LoginName, Entry][] {
  const around = setters
    .overlapping({ names: entry.path.names, exact: true })
    .filter(({ path }) => path.covers(entry.path));
  return LOGIN_NAMES.flatMap((name) => {
    const all = around.filter(({ sets }) => name in sets);
    const [source, ...others] = all.filter(
      (one) => !all.some((other) => other !== one && one.path.covers(other.path)),
    );
    const rival = others.find(({ sets }) => !isDeepStrictEqual(sets[name], source!.sets[name]));
    if (!rival) return source ? [[name, source]] : [];
    const fault = `${name} could come from ${show(source!.key)} or from ${show(rival.key)}. Set it here.`;
    throw ourTypeError('INVALID_ARGUMENT', `digestAuth: ${fault}`);
  });
}
