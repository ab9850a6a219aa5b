// Which locations judge a request. docs/contributing/architecture.md follows one path through this file.
//
// 1. path-tree.ts finds every location that some handler may take the path into.
// 2. The path is *surely* in one if it spells that in the usual way, and every reading of it lies there.
// 3. A location that it is surely in replaces the wider ones. All that are left judge the request.
import type { View } from '../request/view.js';
import type { Location } from './location.js';
import { PathTree } from './path-tree.js';
import { climbs, wholeSegments } from './readings.js';
import { ANY, type Values, type WrittenPath } from './written-path.js';

/** A location that a path may lead into. */
export interface Match {
  readonly location: Location;
  /** The path is only the short name of the location's HTML page, as `/login` is of `/login.html`. */
  readonly isPageName: boolean;
  /** Its `:name` values, if all of them are certain. */
  readonly values: Values | undefined;
  /** The routed path surely lies in it. */
  isSure: boolean;
  /** Then only its `allowFrom` holds. */
  isReplaced: boolean;
}

export class Table {
  readonly #tree = new PathTree<Pick<Match, 'location' | 'isPageName'>>();
  readonly #above = new PathTree<Location>();

  /** One of the locations must cover everything. */
  constructor(locations: readonly Location[]) {
    for (const location of locations) {
      const { path } = location;
      const [own, page] = [false, true].map((isPageName) => ({ location, isPageName }));
      for (const names of path.readings) {
        this.#tree.add({ names, exact: path.exact }, own!);
        for (const alias of path.aliasesOf(names)) this.#tree.add(alias, alias.isPageName ? page! : own!);
        this.#above.addAbove(names, location);
      }
    }
  }

  /** `paths` are the routed path, and then those that the request had before a mount or a rewrite. */
  match(paths: readonly string[], request?: View): Match[] {
    const climbed = paths.some(climbs);
    // Such a mount has taken the whole path, so what is left says nothing.
    const isWildcard = request?.hasWildcardMount() ?? false;
    const all: Match[] = [];

    for (const path of paths) {
      const isRouted = path === paths[0];
      let around = this.#tree.reach(path, request?.mountsAtDots() ?? false);
      if (!isRouted) around = around.filter(({ location }) => countsBeforeMount(location.path, isWildcard));
      const hasValues = !climbed && around.some(({ location }) => location.path.parameters.length > 0);
      const segments = hasValues ? wholeSegments(path, this.#tree.depth) : [];
      const matches = around.map(({ location, isPageName }) => ({
        location,
        isPageName,
        values: location.path.valuesIn(segments),
        isSure: false,
        isReplaced: false,
      }));

      const mayBeSure = !climbed && !(isWildcard && isRouted);
      for (const match of matches) {
        const { location, values } = match;
        if (!mayBeSure || !location.path.isUsualIn(path)) continue;
        if (!values && !location.path.holdsAnyReadingOf(path, segments)) continue;
        match.isSure = isRouted;
        for (const wider of matches)
          wider.isReplaced ||= wider.location !== location && wider.location.path.covers(location.path);
      }
      for (const match of matches) all.push(match);
    }
    return all;
  }

  /** The locations that a path may lead into, whether or not they judge it. */
  around(path: string, request: View): Location[] {
    return this.#tree.reach(path, request.mountsAtDots()).map(({ location }) => location);
  }

  /** The locations that may lie below a path. */
  below(path: string, request: View): Location[] {
    return this.#above.reach(path, request.mountsAtDots());
  }

  /** Goes on from `start` into each of some locations that overlap. Where they leave a name open, it is a new one. */
  sampleOf(start: string, ...locations: Location[]): string {
    const lists = locations.map(({ path }) => path.segments);
    let sample = start;
    for (let at = start.split('/').length - 1; lists.some(({ length }) => at < length); at++)
      sample += `/${lists.find((segments) => segments[at])?.[at] ?? this.unusedName}`;
    return sample || '/';
  }

  get depth(): number {
    return this.#tree.depth;
  }

  get unusedName(): string {
    return this.#tree.unusedName;
  }
}

/** An earlier path of the request only adds locations that spell it out. `/:name` would take the mount for a name. */
export function countsBeforeMount({ names, exact }: WrittenPath, isWildcard: boolean): boolean {
  return names.length === 0 ? exact : names[0] !== ANY || isWildcard;
}
