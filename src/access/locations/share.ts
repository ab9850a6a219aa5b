// `webdav`: which locations judge a request that takes all below its path. They are those that would judge some path
// of that tree, inside a share. To know that, table.ts is asked about one such path for each.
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

/** `paths` are as in `Table.match()`. A `:name` below them may be anything, so it has no value. */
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

/** Whether narrower locations take its place at `path`, and at all below that. */
function isOverriddenFrom(path: string, location: Location, table: Table, request: RequestView): boolean {
  // Matching costs time, and a stranger chooses how long the path is.
  if (!table.wider.has(location) || !location.path.isUsualIn(path)) return false;
  const matches = table.match([path], request);
  const own = matches.filter((match) => match.location === location);
  if (own.length === 0 || own.some(({ isOverridden }) => !isOverridden)) return false;

  // An exact location takes its place at that path alone.
  if (location.path.exact || !matches.some((match) => match.isSure && match.location.path.exact)) return true;
  return isOverriddenFrom(`${path.replace(/\/$/, '')}/${table.unusedName}`, location, table, request);
}
