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
  /** Then only its `allowFrom` holds. */
  isReplaced: boolean;
}

export class Table {
  readonly #tree = new PathTree<Pick<Match, 'location' | 'isPageName'>>();

  /** One of the locations must cover everything. */
  constructor(locations: readonly Location[]) {
    for (const location of locations) {
      const { path } = location;
      const [own, page] = [false, true].map((isPageName) => ({ location, isPageName }));
      for (const names of path.readings) {
        this.#tree.add({ names, exact: path.exact }, own!);
        for (const alias of path.aliasesOf(names)) this.#tree.add(alias, alias.isPageName ? page! : own!);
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
        isReplaced: false,
      }));

      const mayBeSure = !climbed && !(isWildcard && isRouted);
      for (const { location, values } of matches) {
        if (!mayBeSure || !location.path.isUsualIn(path)) continue;
        if (!values && !location.path.holdsAnyReadingOf(path, segments)) continue;
        for (const wider of matches)
          wider.isReplaced ||= wider.location !== location && wider.location.path.covers(location.path);
      }
      for (const match of matches) all.push(match);
    }
    return all;
  }

  /** A path that lies in each of `paths`, which overlap, and by chance in no other location. */
  sampleOf(...paths: (readonly string[])[]): string {
    const length = Math.max(...paths.map((segments) => segments.length));
    const nameAt = (at: number): string =>
      paths.find((segments) => segments[at])?.[at] ?? this.#tree.unusedName;
    return `/${Array.from({ length }, (_, at) => nameAt(at)).join('/')}`;
  }
}

/** An earlier path of the request only adds locations that spell it out. `/:name` would take the mount for a name. */
function countsBeforeMount({ names, exact }: WrittenPath, isWildcard: boolean): boolean {
  return names.length === 0 ? exact : names[0] !== ANY || isWildcard;
}
