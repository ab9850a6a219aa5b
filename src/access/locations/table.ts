// Which locations judge a request. docs/contributing/architecture.md follows one path through this file.
//
// 1. path-tree.ts finds every location that some handler may take the path into.
// 2. The path is *surely* in one if it spells that in the usual way, and every reading of it lies there.
// 3. A location that it is surely in replaces the wider ones. All that are left judge the request.
import type { RequestView } from '../../request/view.js';
import { PathTree } from '../paths/path-tree.js';
import { climbs, isPlain, wholeSegments } from '../paths/readings.js';
import { ANY, type Values, type WrittenPath } from '../paths/written-path.js';
import type { Location } from './location.js';

/** A location that a path may lead into. */
export interface Match {
  readonly location: Location;
  /** The path is only the short name of the location's HTML page, as `/login` is of `/login.html`. */
  readonly isPageName: boolean;
  /** Its `:name` values, if all of them are certain. */
  readonly values: Values | undefined;
  /** The routed path surely lies in it. */
  readonly isSure: boolean;
  /** Then only its `allowFrom` holds. */
  isOverridden: boolean;
}

const NO_VALUES: Values = {};

export class Table {
  readonly #tree = new PathTree<Pick<Match, 'location' | 'isPageName'>>();
  readonly #above = new PathTree<Location>();
  /** The locations that cover another. No other is ever replaced. */
  readonly wider = new Set<Location>();
  readonly hasShare: boolean;

  /** One of the locations must cover everything. */
  constructor(locations: readonly Location[]) {
    this.hasShare = locations.some(({ isShare }) => isShare);
    for (const location of locations) {
      const { path } = location;
      const [own, page] = [false, true].map((isPageName) => ({ location, isPageName }));
      for (const names of path.readings) {
        this.#tree.add({ names, exact: path.exact }, own!);
        for (const alias of path.aliasesOf(names)) this.#tree.add(alias, alias.isPageName ? page! : own!);
        this.#above.addAbove(names, location);
      }
    }
    for (const { path } of locations) {
      for (const { location } of this.#tree.overlapping({ names: path.names, exact: true }))
        if (location.path !== path && location.path.covers(path)) this.wider.add(location);
    }
  }

  /** `paths` are the routed path, and then those that the request had before a mount or a rewrite. */
  match(paths: readonly string[], request?: RequestView): Match[] {
    const climbed = paths.length > 1 && paths.some(climbs);
    let matches = this.#matchOne(paths[0]!, true, climbed, request);
    for (let i = 1; i < paths.length; i++)
      matches = matches.concat(this.#matchOne(paths[i]!, false, climbed, request));
    return matches;
  }

  #matchOne(
    path: string,
    isRouted: boolean,
    anotherClimbs: boolean,
    request: RequestView | undefined,
  ): Match[] {
    const plain = isPlain(path);
    const climbed = anotherClimbs || (!plain && climbs(path));
    // Such a mount has taken the whole path, so what is left says nothing.
    const isWildcard = request?.hasWildcardMount() ?? false;
    const mayBeSure = !climbed && !(isWildcard && isRouted);
    const matches: Match[] = [];
    const sure: Location[] = [];
    let segments: string[] | undefined;

    for (const { location, isPageName } of this.#tree.reach(path, request?.mountsAtDots() ?? false, plain)) {
      const written = location.path;
      if (!isRouted && !countsBeforeMount(written, isWildcard)) continue;
      let values: Values | undefined = NO_VALUES;
      if (written.parameters.length > 0)
        values = written.valuesIn((segments ??= climbed ? [] : wholeSegments(path, this.#tree.depth)));
      const isSure =
        mayBeSure &&
        written.isUsualIn(path) &&
        (values !== undefined || written.holdsAnyReadingOf(path, segments!));
      if (isSure) sure.push(location);
      matches.push({ location, isPageName, values, isSure: isSure && isRouted, isOverridden: false });
    }
    for (const narrower of sure) {
      for (const match of matches)
        match.isOverridden ||= match.location !== narrower && match.location.path.covers(narrower.path);
    }
    return matches;
  }

  /** The locations that a path may lead into, whether or not they judge it. */
  around(path: string, request: RequestView): Location[] {
    return this.#tree.reach(path, request.mountsAtDots()).map(({ location }) => location);
  }

  /** The locations that may lie below a path. */
  below(path: string, request: RequestView): Location[] {
    return this.#above.reach(path, request.mountsAtDots());
  }

  /** Goes on from `start` into each of some locations that overlap. Where they leave a name open, it is a new one. */
  sampleOf(start: string, ...locations: Location[]): string {
    const lists = locations.map(({ path }) => path.segments);
    let sample = start;
    for (let at = start.split('/', this.depth + 1).length - 1; lists.some(({ length }) => at < length); at++)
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
