// Finds the locations that judge a request. Take a table with `/` and `/public`:
//
// 1. The path tree finds every location that some handler could take the path into. For `/public/a` and for
//    `/public/../admin`, those are `/` and `/public`.
// 2. A path is *surely* in a location if it spells the key in the usual way, and no handler could read it as lying
//    elsewhere. `/public/a` is surely in `/public`, but `/public/../admin` and `/PUBLIC/a` are not.
// 3. A location that the path is surely in overrides the wider ones. The request must pass all that are left. So
//    `/public/a` is judged by `/public` alone, and the other two paths by `/` as well.
import type { RequestView } from '../../request/view.js';
import { PathTree } from '../paths/path-tree.js';
import { climbs, isPlain, wholeSegments } from '../paths/readings.js';
import { ANY, type Values, type WrittenPath } from '../paths/written-path.js';
import type { Location } from './location.js';

/** A location that a path may lead into. */
export interface Match {
  readonly location: Location;
  /** True if the path is only the short name of the location's HTML page, as `/login` is of `/login.html`. */
  readonly isPageName: boolean;
  /** The location's `:name` values, or undefined if handlers could disagree on one of them. */
  readonly values: Values | undefined;
  /** True if the path that the router sees is surely in the location. */
  readonly isSure: boolean;
  /** True if a narrower location overrides this one. Its rules are then skipped, but its `allowFrom` still applies. */
  isOverridden: boolean;
}

const NO_VALUES: Values = {};

export class Table {
  readonly #tree = new PathTree<Pick<Match, 'location' | 'isPageName'>>();
  readonly #above = new PathTree<Location>();
  /** The locations that have another one inside them. Only these can ever be overridden. */
  readonly wider = new Set<Location>();
  readonly hasShare: boolean;

  /** `locations` must include one for `/`, so that every path has a rule. */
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

  /**
   * The locations that a request may lead into. `paths` starts with the path that the router sees, such as `/a`. Any
   * further ones are from before a mount or a rewrite, such as `/api/a`.
   */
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
    // Under `app.use('*', auth)`, `req.url` is always `/`, so the request may be for any location.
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

  /**
   * Makes up a path that begins with `start` and lies in all these locations. A `:name` gets a value that no key has.
   */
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

/**
 * Whether a location also applies to the path from before the mount. Under the mount `/api`, the key `/api/a` does. The
 * keys `/` and `/:name` do not, because they would match the mount itself.
 */
export function countsBeforeMount({ names, exact }: WrittenPath, isWildcard: boolean): boolean {
  return names.length === 0 ? exact : names[0] !== ANY || isWildcard;
}
