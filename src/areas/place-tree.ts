// The one matcher of `locations`, `only` and `except`: it finds every place that a request's path may lead into.
// Its work grows with the path's length, and not with that times the number of places.
import { MAY_VANISH, firmSegments, isPlain, readingsOf } from './path-readings.js';
import { Reading } from './reading.js';
import { ANY, type Place } from './written-path.js';

class Branch<Owner> {
  readonly children = new Map<string, Branch<Owner>>();
  /** The owners of the places that end here, by whether those cover what is below. */
  readonly wide: Owner[] = [];
  readonly alone: Owner[] = [];
  /** The root has none. */
  readonly name: string | undefined;

  constructor(name?: string) {
    this.name = name;
  }
}

export class PlaceTree<Owner> {
  readonly #root = new Branch<Owner>();
  readonly #all = new Set<Owner>();
  #depth = 0;
  #longestName = 0;

  add({ names, alone }: Place, owner: Owner): void {
    let branch = this.#root;
    for (const name of names) {
      if (!branch.children.has(name)) branch.children.set(name, new Branch(name));
      branch = branch.children.get(name)!;
      this.#longestName = Math.max(this.#longestName, name.length);
    }
    branch[alone ? 'alone' : 'wide'].push(owner);
    this.#all.add(owner);
    this.#depth = Math.max(this.#depth, names.length);
  }

  /** The most names that any place has. */
  get depth(): number {
    return this.#depth;
  }

  /** The owners of the places that some handler may take `path` into. `mountsAtDots` is as in a view. */
  reach(path: string, mountsAtDots: boolean): Owner[] {
    if (path !== '*' && !path.startsWith('/')) return [...this.#all];
    if (isPlain(path) && !(mountsAtDots && path.includes('.')))
      return followPlain(this.#root, path.toUpperCase(), 1, []);

    const firm = firmSegments(path, this.#depth).length;
    const found = new Set<Owner[]>();
    for (const text of readingsOf(path))
      follow(this.#root, new Reading(text, path, this.#longestName), firm, mountsAtDots, found);
    return [...new Set([...found].flat())];
  }
}

/** `start` is where the path's next name begins. */
function followPlain<Owner>(branch: Branch<Owner>, path: string, start: number, found: Owner[]): Owner[] {
  for (const owner of branch.wide) found.push(owner);
  if (start >= path.length) for (const owner of branch.alone) found.push(owner);
  if (start >= path.length || branch.children.size === 0) return found;

  const slash = path.indexOf('/', start);
  const end = slash === -1 ? path.length : slash;
  for (const name of [path.slice(start, end), ANY]) {
    const child = branch.children.get(name);
    if (child) followPlain(child, path, end + 1, found);
  }
  return found;
}

/** Goes segment by segment, for as long as each keeps its position. The first `firm` ones are whole segments too. */
function follow<Owner>(
  root: Branch<Owner>,
  reading: Reading,
  firm: number,
  mountsAtDots: boolean,
  found: Set<Owner[]>,
): void {
  let here = [root];
  for (let at = 0; here.length > 0; at++) {
    for (const { name, wide, alone } of here) {
      found.add(wide);
      if (alone.length > 0 && reading.mayEndIn(at - 1, name)) found.add(alone);
    }
    const segment = reading.segments[at];
    if (segment === undefined) return;
    // A `;parameter` runs to the next slash that was sent as one, and so can take later segments with it.
    const drops = at >= firm && (MAY_VANISH.test(segment) || segment.includes(';'));
    if (drops || reading.restarts) return followLoosely(here, reading, at, found);

    const names = reading.namesAt(at, mountsAtDots);
    const next = here.flatMap(({ children }) => names.flatMap((name) => children.get(name) ?? []));
    // To a router, `a%2Fb` is one value.
    here = at > firm ? [...new Set([...next, ...here.filter(({ name }) => name === ANY)])] : next;
  }
}

/** From `start` on, any segment may be dropped. So a place is reached if its remaining names follow in order. */
function followLoosely<Owner>(
  from: Branch<Owner>[],
  reading: Reading,
  start: number,
  found: Set<Owner[]>,
): void {
  const awaited = new BranchesByName<Owner>();
  const awaitedAsLast = new BranchesByName<Owner>();
  for (const { children } of from) for (const child of children.values()) awaited.add(child);

  for (let at = start; at < reading.segments.length && awaited.size + awaitedAsLast.size > 0; at++) {
    const names = reading.namesAt(at, true);
    const reached: Branch<Owner>[] = [];
    for (const name of names) if (awaited.has(name)) reached.push(...awaited.take(name));
    for (const branch of reached) {
      found.add(branch.wide);
      for (const child of branch.children.values()) awaited.add(child);
      if (branch.alone.length > 0) awaitedAsLast.add(branch);
    }
    for (const name of names) {
      if (awaitedAsLast.has(name) && reading.mayEndIn(at, name))
        for (const { alone } of awaitedAsLast.take(name)) found.add(alone);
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
