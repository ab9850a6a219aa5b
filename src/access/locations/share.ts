// In a WebDAV share, a request such as `DELETE /team` affects everything in that folder. So it must pass the rule of
// each location that judges some path in there. This file finds those locations, by making up one path inside each and
// asking the table about it.
import type { RequestView } from '../../request/view.js';
import { PathTree } from '../paths/path-tree.js';
import { climbs, wholeSegments } from '../paths/readings.js';
import type { Location } from './location.js';
import type { InShare } from './methods.js';
import { type Match, type Table, countsBeforeMount } from './table.js';

export function isInShare(matches: readonly Match[]): InShare {
  if (!matches.some(({ location }) => location.isShare)) return 'no';
  return matches.some(({ location, isSure }) => location.isShare && isSure) ? 'surely' : 'maybe';
}

/**
 * The locations of a share that judge some path at or below `paths`. A `:name` below them has no value, because it
 * could be anything.
 */
export function matchTree(table: Table, paths: readonly string[], request: RequestView): Match[] {
  if (!table.hasShare) return [];
  const climbed = paths.some(climbs);
  return paths.flatMap((path) => {
    const inTree = new Set([...table.around(path, request), ...table.below(path, request)]);
    const shares = new PathTree<Location>();
    for (const location of inTree) if (location.isShare) shares.add(location.path, location);

    const start = path.replace(/\/$/, '');
    const segments = climbed ? [] : wholeSegments(path, table.depth);
    return [...inTree].flatMap((location) => {
      if (path !== paths[0] && !countsBeforeMount(location.path, request.hasWildcardMount())) return [];
      const samples = shares
        .overlapping(location.path)
        .map((share) => table.sampleOf(start, location, share));
      if (samples.length === 0) return [];
      const isOverridden =
        !climbed && samples.every((sample) => isOverriddenFrom(sample, location, table, request));
      return {
        location,
        isPageName: false,
        values: location.path.valuesIn(segments),
        isSure: false,
        isOverridden,
      };
    });
  });
}

/** Whether narrower locations override this location at `path`, and everywhere below it. */
function isOverriddenFrom(path: string, location: Location, table: Table, request: RequestView): boolean {
  // These cheap checks come first, because matching takes time and a stranger chooses how long the path is.
  if (!table.wider.has(location) || !location.path.isUsualIn(path)) return false;
  const matches = table.match([path], request);
  const own = matches.filter((match) => match.location === location);
  if (own.length === 0 || own.some(({ isOverridden }) => !isOverridden)) return false;

  // An exact location overrides it at that one path alone, so a path below has to be tried too.
  if (location.path.exact || !matches.some((match) => match.isSure && match.location.path.exact)) return true;
  return isOverriddenFrom(`${path.replace(/\/$/, '')}/${table.unusedName}`, location, table, request);
}
