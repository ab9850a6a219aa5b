// Which locations judge a request. docs/contributing/architecture.md follows one path through this file.
//
// 1. path-tree.ts finds every location that some handler may take the path into.
// 2. The path is *surely* in one if it spells that in the usual way, with no `..` and with certain `:name` values.
// 3. A location that it is surely in replaces the wider ones. All that are left judge the request.
import type { View } from '../request/view.js';
import type { Location } from './location.js';
import { PathTree } from './path-tree.js';
import { climbs, wholeSegments } from './readings.js';
import { ANY, type Values, type WrittenPath } from './written-path.js';

/** A location that a path may lead into. */
export interface Match {
  readonly location: Location;
  /** Its `:name` values, if all of them are certain. */
  readonly values: Values | undefined;
  /** Then only its `allowFrom` holds. */
  isReplaced: boolean;
}

export class Table {
  readonly #tree = new PathTree<Location>();

  /** One of the locations must cover everything. */
  constructor(locations: readonly Location[]) {
    for (const location of locations) {
      const { path } = location;
      for (const names of path.readings) {
        for (const scope of [{ names, exact: path.exact }, ...path.aliasesOf(names)])
          this.#tree.add(scope, location);
      }
    }
  }

  /** `paths` are the routed path, and then those that the request had before a mount or a rewrite. */
  match(paths: readonly string[], request: View): Match[] {
    const climbed = paths.some(climbs);
    // Such a mount has taken the whole path, so what is left says nothing.
    const isWildcard = request.hasWildcardMount();
    const all: Match[] = [];

    for (const path of paths) {
      const isRouted = path === paths[0];
      let around = this.#tree.reach(path, request.mountsAtDots());
      if (!isRouted) around = around.filter((location) => countsBeforeMount(location.path, isWildcard));
      const hasValues = !climbed && around.some((location) => location.path.parameters.length > 0);
      const segments = hasValues ? wholeSegments(path, this.#tree.depth) : [];
      const matches = around.map((location) => ({
        location,
        values: location.path.valuesIn(segments),
        isReplaced: false,
      }));

      const mayBeSure = !climbed && !(isWildcard && isRouted);
      for (const { location, values } of matches) {
        if (!mayBeSure || !values || !location.path.isUsualIn(path)) continue;
        for (const wider of matches)
          wider.isReplaced ||= wider.location !== location && wider.location.path.covers(location.path);
      }
      for (const match of matches) all.push(match);
    }
    return all;
  }
}

/** An earlier path of the request only adds locations that spell it out. `/:name` would take the mount for a name. */
function countsBeforeMount({ names, exact }: WrittenPath, isWildcard: boolean): boolean {
  return names.length === 0 ? exact : names[0] !== ANY || isWildcard;
}
