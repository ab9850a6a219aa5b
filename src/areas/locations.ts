// Why a path gets its rule. Start here:
//
// 1. place-tree.ts finds every location that the path may lead into. The fences of all of them hold.
// 2. The path *names* those that it spells in the usual way, with no `..` and with certain `:name` values.
// 3. A location that it names replaces the wider ones. All that are left judge the request.
import type { View } from '../request/view.js';
import { type Demands, type Doubt, type Fence, type Gate, type LoginTerms, loginsOf } from './demands.js';
import { type Kind, destinationsOf, kindsOf, pathsOf } from './intent.js';
import { climbs, firmSegments } from './path-readings.js';
import { PlaceTree } from './place-tree.js';
import { ANY, type Values, type WrittenPath } from './written-path.js';

/** One entry of the table. The top-level options are the one for `/`, unless the table has its own. */
export interface Location<Login> extends Readonly<Record<Kind, Gate<Login> | undefined>> {
  readonly path: WrittenPath;
  readonly login: Login;
  readonly fence: Fence | undefined;
}

/** What the locations of one request ask, so far. */
interface Tally<Login> {
  readonly fences: Fence[];
  readonly gates: Gate<Login>[];
  marksPrivate: boolean;
  hasUncertainValue: boolean;
}

export class Locations<Login extends LoginTerms> {
  readonly #tree = new PlaceTree<Location<Login>>();
  readonly #outerFences: readonly Fence[];

  /** One of the locations must cover everything. `outerFences` hold for every request. */
  constructor(locations: readonly Location<Login>[], outerFences: readonly Fence[]) {
    this.#outerFences = outerFences;
    for (const location of locations) {
      const { path } = location;
      for (const place of path.meanings.flatMap((names) => path.placesOf(names)))
        this.#tree.add(place, location);
    }
  }

  /** Gives nothing for a request that is open to all. */
  demandsOn(request: View): Demands<Login> | undefined {
    const fences = [...this.#outerFences];
    const tally: Tally<Login> = { fences, gates: [], marksPrivate: false, hasUncertainValue: false };
    let doubt: Doubt | undefined;

    this.#ask(request, pathsOf(request), kindsOf(request), tally);
    let logins = loginsOf(tally.gates);
    if (!logins || tally.hasUncertainValue) doubt = 'ambiguous path';

    const destinations = destinationsOf(request);
    if (destinations && !doubt) {
      this.#ask(request, destinations, ['write'], tally);
      logins = loginsOf(tally.gates);
      if (!logins) doubt = 'other realm';
      else if (tally.hasUncertainValue) doubt = 'ambiguous destination';
    }

    const { gates, marksPrivate } = tally;
    if (fences.length === 0 && gates.length === 0) return undefined;
    return { doubt, fences, gates, logins: logins ?? [], marksPrivate };
  }

  /** `paths` are the routed path, and then those that the request had before a mount or a rewrite. */
  #ask(request: View, paths: readonly string[], kinds: readonly Kind[], tally: Tally<Login>): void {
    const climbed = paths.some(climbs);
    // Such a mount has taken the whole path, so what is left names nothing.
    const isWildcard = request.hasWildcardMount();

    for (const path of paths) {
      let around = this.#tree.reach(path, request.mountsAtDots());
      if (path !== paths[0]) around = around.filter((location) => mayAddTo(location.path, isWildcard));
      const hasValues = !climbed && around.some((location) => location.path.parameters.length > 0);
      const segments = hasValues ? firmSegments(path, this.#tree.depth) : [];
      const values = around.map((location) => location.path.valuesIn(segments));
      const mayName = !climbed && !(isWildcard && path === paths[0]);
      const named = around.filter((location, i) => mayName && values[i] && location.path.isUsualIn(path));

      around.forEach((location, i) => {
        if (location.fence) tally.fences.push(location.fence);
        const isReplaced = named.some((other) => other !== location && location.path.covers(other.path));
        if (!isReplaced) addGates(location, kinds, values[i], tally);
      });
    }
  }
}

/** An earlier path of the request only adds locations that spell it out. `/:name` would take the mount for a name. */
function mayAddTo({ names, alone }: WrittenPath, isWildcard: boolean): boolean {
  return names.length === 0 ? alone : names[0] !== ANY || isWildcard;
}

function addGates<Login extends LoginTerms>(
  location: Location<Login>,
  kinds: readonly Kind[],
  values: Values | undefined,
  tally: Tally<Login>,
): void {
  tally.marksPrivate ||= location.login.marksPrivate;
  // `require` makes one gate for both kinds.
  for (const kind of location.read === location.write ? (['read'] as const) : kinds) {
    const gate = location[kind];
    if (!gate) continue;
    const { who } = gate;
    if (typeof who === 'string' || who.lists || gate.location === undefined) {
      tally.gates.push(gate);
    } else {
      tally.hasUncertainValue ||= !values;
      tally.gates.push({ ...gate, who: values ? (user, req) => who(user, req, values) : 'nobody' });
    }
  }
}
