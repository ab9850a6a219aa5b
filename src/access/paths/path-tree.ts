// The matcher behind `locations`, `only` and `except`. It holds their paths as a tree of segments, and finds all that a
// request's path may lead into. A "scope" is such a path, and its "owner" is the value that was added with it. The work
// depends on the length of the request's path, and hardly on the number of scopes.
import { OddPath } from './odd-path.js';
import { MAY_VANISH, isPlain, readingsOf, wholeSegments } from './readings.js';
import { ANY, type Scope } from './written-path.js';

class Branch<Owner> {
  readonly children = new Map<string, Branch<Owner>>();
  /** The owners of the scopes that end here. A wide scope covers all that is below it, and an exact one does not. */
  readonly wide: Owner[] = [];
  readonly exact: Owner[] = [];
  /** The segment that leads here. The root has none. */
  readonly name: string | undefined;

  constructor(name?: string) {
    this.name = name;
  }
}

export class PathTree<Owner> {
  readonly #root = new Branch<Owner>();
  readonly #all = new Set<Owner>();
  #depth = 0;
  #longestName = 0;

  add({ names, exact }: Scope, owner: Owner): void {
    let branch = this.#root;
    for (const name of names) {
      if (!branch.children.has(name)) branch.children.set(name, new Branch(name));
      branch = branch.children.get(name)!;
      this.#longestName = Math.max(this.#longestName, name.length);
    }
    branch[exact ? 'exact' : 'wide'].push(owner);
    this.#all.add(owner);
    this.#depth = Math.max(this.#depth, names.length);
  }

  /** Adds each folder above `names`. A tree that holds only these finds what may lie below a path. */
  addAbove(names: readonly string[], owner: Owner): void {
    for (let depth = 0; depth < names.length; depth++)
      this.add({ names: names.slice(0, depth), exact: true }, owner);
  }

  /** The number of segments in the longest scope. */
  get depth(): number {
    return this.#depth;
  }

  /**
   * The owners of the scopes that some handler may take `path` into. `mountsAtDots` is true under Connect, which takes
   * `/private.json` for a path below `/private`.
   */
  reach(path: string, mountsAtDots: boolean, plain = isPlain(path)): Owner[] {
    if (path !== '*' && !path.startsWith('/')) return [...this.#all];
    if (plain && !(mountsAtDots && path.includes('.')))
      return followPlain(this.#root, path.toUpperCase(), 1, []);

    const whole = wholeSegments(path, this.#depth).length;
    const found = new Set<Owner[]>();
    for (const text of readingsOf(path))
      follow(this.#root, new OddPath(text, path, this.#longestName), whole, mountsAtDots, found);
    return [...new Set([...found].flat())];
  }

  /** The owners of the scopes that have a path in common with this one. */
  overlapping(scope: Scope, branch = this.#root, at = 0): Owner[] {
    const here = at < scope.names.length ? branch.wide : [...branch.wide, ...branch.exact];
    if (scope.exact && at === scope.names.length) return here;
    const below = childrenFor(branch, scope.names[at] ?? ANY);
    return here.concat(below.flatMap((child) => this.overlapping(scope, child, at + 1)));
  }

  /** A plain name that no scope has. */
  get unusedName(): string {
    return '_'.repeat(this.#longestName + 1);
  }
}

function childrenFor<Owner>({ children }: Branch<Owner>, name: string): Branch<Owner>[] {
  return name === ANY ? [...children.values()] : [name, ANY].flatMap((each) => children.get(each) ?? []);
}

/** Walks the tree for a plain path, which has only one reading. `start` is where the path's next segment begins. */
function followPlain<Owner>(branch: Branch<Owner>, path: string, start: number, found: Owner[]): Owner[] {
  for (const owner of branch.wide) found.push(owner);
  if (start >= path.length) for (const owner of branch.exact) found.push(owner);
  if (start >= path.length || branch.children.size === 0) return found;

  const slash = path.indexOf('/', start);
  const end = slash === -1 ? path.length : slash;
  const named = branch.children.get(path.slice(start, end));
  if (named) followPlain(named, path, end + 1, found);
  const any = branch.children.get(ANY);
  if (any) followPlain(any, path, end + 1, found);
  return found;
}

/**
 * Walks the tree for a path that is not plain, and tries every name that each segment may stand for. `whole` is the
 * number of segments at the start on which all handlers agree.
 */
function follow<Owner>(
  root: Branch<Owner>,
  odd: OddPath,
  whole: number,
  mountsAtDots: boolean,
  found: Set<Owner[]>,
): void {
  let here = [root];
  for (let at = 0; here.length > 0; at++) {
    for (const { name, wide, exact } of here) {
      found.add(wide);
      if (exact.length > 0 && odd.mayEndIn(at - 1, name)) found.add(exact);
    }
    const segment = odd.segments[at];
    if (segment === undefined) return;
    // A `;parameter` runs to the next slash that was sent as one, and so can take later segments with it.
    const drops = at >= whole && (MAY_VANISH.test(segment) || segment.includes(';'));
    if (drops || odd.restarts) return followLoosely(here, odd, at, found);

    const names = odd.namesAt(at, mountsAtDots);
    const next = here.flatMap(({ children }) => names.flatMap((name) => children.get(name) ?? []));
    // To a router, `a%2Fb` is one value.
    here = at > whole ? [...new Set([...next, ...here.filter(({ name }) => name === ANY)])] : next;
  }
}

/**
 * Takes over where a handler may drop segments, as in `/a/../b`. From `start` on, a scope counts as reached if its
 * remaining names come in order, whatever lies between them.
 */
function followLoosely<Owner>(from: Branch<Owner>[], odd: OddPath, start: number, found: Set<Owner[]>): void {
  const awaited = new BranchesByName<Owner>();
  const awaitedAsLast = new BranchesByName<Owner>();
  for (const { children } of from) for (const child of children.values()) awaited.add(child);

  for (let at = start; at < odd.segments.length && awaited.size + awaitedAsLast.size > 0; at++) {
    const names = odd.namesAt(at, true);
    const reached: Branch<Owner>[] = [];
    for (const name of names) if (awaited.has(name)) reached.push(...awaited.take(name));
    for (const branch of reached) {
      found.add(branch.wide);
      for (const child of branch.children.values()) awaited.add(child);
      if (branch.exact.length > 0) awaitedAsLast.add(branch);
    }
    for (const name of names) {
      if (awaitedAsLast.has(name) && odd.mayEndIn(at, name))
        for (const { exact } of awaitedAsLast.take(name)) found.add(exact);
    }
  }
}

class BranchesByName<Owner> extends Map<string | undefined, Branch<Owner>[]> {
  add(branch: Branch<Owner>): void {
    if (this.has(branch.name)) this.get(branch.name)!.push(branch);
    else this.set(branch.name, [branch]);
  }

  take(name: string): Branch<Owner>[] {
    const branches = this.get(name)!;
    this.delete(name);
    return branches;
  }
}
