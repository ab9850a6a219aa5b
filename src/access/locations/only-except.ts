// Decides from `only` and `except` whether a request is guarded. If any reading of its path is guarded, it is.
import type { RequestView } from '../../request/view.js';
import { destinationsOf } from '../paths/destination.js';
import { PathTree } from '../paths/path-tree.js';
import { climbs } from '../paths/readings.js';
import { pathsOf } from '../paths/request-paths.js';
import { WrittenPath, namesIn } from '../paths/written-path.js';
import { hasDestination, methodsOf } from './methods.js';

const lengthOf = (names: readonly string[]): number => names.join('/').length;

export class OnlyExcept {
  /** Finds the paths of `only` that a request may lead into, each as its list of segments. */
  readonly #only = new PathTree<readonly string[]>();
  readonly #aboveOnly = new PathTree<WrittenPath>();
  readonly #except = new PathTree<WrittenPath>();
  readonly #guardsAll: boolean;

  /** If `only` is undefined, every path outside `except` is guarded. */
  constructor(only: readonly string[] | undefined, except: readonly string[]) {
    this.#guardsAll = !only;
    for (const path of (only ?? []).map((text) => new WrittenPath(text))) {
      for (const names of path.readings) {
        for (const scope of [{ names, exact: false }, ...path.aliasesOf(names)]) this.#only.add(scope, names);
        this.#aboveOnly.addAbove(names, path);
      }
    }
    for (const path of except.map((text) => new WrittenPath(text))) this.#except.add(path, path);
  }

  guards(request: RequestView): boolean {
    const [own, mountsAtDots] = [pathsOf(request), request.mountsAtDots()];
    if (this.#mayLeadInside(own, mountsAtDots)) return true;
    if (!methodsOf(request).some(hasDestination)) return false;

    // A COPY or MOVE takes all that lies below either of its paths.
    const destinations = destinationsOf(request);
    return (
      destinations.some((paths) => this.#mayLeadInside(paths, mountsAtDots)) ||
      own.concat(...destinations).some((path) => this.#aboveOnly.reach(path, mountsAtDots).length > 0)
    );
  }

  #mayLeadInside(paths: readonly string[], mountsAtDots: boolean): boolean {
    const routed = paths[0]!;
    const openings = this.#except.reach(routed, false).filter((path) => path.isUsualIn(routed));
    const isOpened = openings.length > 0 && !paths.some(climbs);
    if (this.#guardsAll) return !isOpened;

    return paths.some((path) => {
      const guarded = this.#only.reach(path, mountsAtDots);
      if (!isOpened) return guarded.length > 0;
      // Where `only` and `except` both match, the longer path wins. Both are measured from the mount.
      const mount = path.endsWith(routed) ? namesIn(path.slice(0, -routed.length)).length : 0;
      return guarded.some((names) =>
        openings.every((open) => lengthOf(names.slice(mount)) > lengthOf(open.names)),
      );
    });
  }
}
