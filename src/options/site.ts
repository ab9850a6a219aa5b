// Puts the top level, `only`, `except` and `locations` together into what each request has to meet.
import type { Demands, Gate } from '../areas/demands.js';
import { type Location, Locations } from '../areas/locations.js';
import { WrittenPath } from '../areas/written-path.js';
import type { View } from '../request/view.js';
import { type Access, topLevelAccess } from './access.js';
import { checkArea } from './area.js';
import { auditRule } from './audit.js';
import { type Entry, checkLocations, inLocation, sourcesOf } from './locations.js';
import { type Login, resolveLogin } from './login.js';
import type { RawOptions } from './raw-options.js';
import { OpenFiles } from './users.js';

export interface Site {
  /** Gives nothing for a request that is open to all. */
  readonly demandsOn: (request: View) => Demands<Login> | undefined;
  readonly role: Login['role'];
}

export function resolveSite(raw: RawOptions): Site {
  const entries = checkLocations(raw);
  const area = checkArea(raw);
  const access = topLevelAccess(raw);
  const files = new OpenFiles();
  const login = resolveLogin(raw, files);
  const top = toGates(access, login);
  const fences = access.fence ? [access.fence] : [];
  const { role, marksPrivate } = login;

  if (!entries) {
    const demands = { doubt: undefined, fences, gates: [top.read!], logins: [login], marksPrivate };
    return { role, demandsOn: (request) => (!area || area.guards(request) ? demands : undefined) };
  }

  const setters = entries.filter(({ sets }) => Object.keys(sets).length > 0);
  /** By where their options come from, so that locations which log in alike share one. */
  const logins = new Map([['[]', login]]);
  function loginOf(entry: Entry): Login {
    const sources = sourcesOf(entry, setters);
    const origin = JSON.stringify(sources.map(([name, { key }]) => [name, key]));
    const own = Object.fromEntries(sources.map(([name, { sets }]) => [name, sets[name]]));
    if (!logins.has(origin)) logins.set(origin, resolveLogin({ ...raw, ...own }, files));
    return logins.get(origin)!;
  }
  // The widest come first, so that a wrong option is reported where it is written, and not where it is inherited.
  const all = entries
    .toSorted((a, b) => a.path.names.length - b.path.names.length)
    .map((entry) =>
      inLocation(entry.key, () => ({
        path: entry.path,
        fence: entry.access.fence,
        ...toGates(entry.access, loginOf(entry)),
      })),
    );
  const root = new WrittenPath('/');
  if (!all.some(({ path }) => path.covers(root))) all.push({ path: root, fence: undefined, ...top });
  const locations = new Locations(all, fences);
  return { role, demandsOn: (request) => locations.demandsOn(request) };
}

function toGates(access: Access, login: Login): Pick<Location<Login>, 'login' | 'read' | 'write'> {
  function toGate(entrance: Access['read']): Gate<Login> | undefined {
    const gate = entrance && { login, ...entrance };
    if (gate) auditRule(gate);
    return gate;
  }
  const read = toGate(access.read);
  const write = access.write === access.read ? read : toGate(access.write);
  return { login, read, write };
}
