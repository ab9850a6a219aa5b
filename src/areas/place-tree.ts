// The one matcher of `locations`, `only` and `except`: it finds every place that a request's path may lead into.
// Its work grows with the path's length, and not with that times the number of places.
import { MAY_VANISH, firmSegments, isPlain, readingsOf } from './path-readings.js';
import { Reading } from './reading.js';
import { ANY, type Place, namesIn } from './written-path.js';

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
      return followPlain(this.#root, namesIn(path.toUpperCase()), 0, []);

    const firm = firmSegments(path, this.#depth).length;
    const found = new Set<Owner[]>();
    for (const text of readingsOf(path))
      follow(this.#root, new Reading(text, this.#longestName), firm, mountsAtDots, found);
    return [...new Set([...found].flat())];
  }
}

function followPlain<Owner>(branch: Branch<Owner>, names: string[], at: number, found: Owner[]): Owner[] {
  found.push(...branch.wide);
  if (at === names.length) found.push(...branch.alone);
  else
    for (const child of [branch.children.get(names[at]!), branch.children.get(ANY)])
      if (child) followPlain(child, names, at + 1, found);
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
  const awaited = new Map<string, Branch<Owner>[]>();
  const awaitedAsLast = new Map<string, Branch<Owner>[]>();
  const enlist = (lists: typeof awaited, branch: Branch<Owner>): void =>
    void (lists.get(branch.name!)?.push(branch) ?? lists.set(branch.name!, [branch]));
  const awaitChildren = ({ children }: Branch<Owner>): void =>
    children.forEach((child) => enlist(awaited, child));
  const take = (lists: typeof awaited, name: string): Branch<Owner>[] => {
    const branches = lists.get(name) ?? [];
    lists.delete(name);
    return branches;
  };

  from.forEach(awaitChildren);
  for (let at = start; at < reading.segments.length; at++) {
    const names = reading.namesAt(at, true);
    for (const branch of names.flatMap((name) => take(awaited, name))) {
      found.add(branch.wide);
      awaitChildren(branch);
      if (branch.alone.length > 0) enlist(awaitedAsLast, branch);
    }
    for (const name of names) {
      if (awaitedAsLast.has(name) && reading.mayEndIn(at, name))
        for (const { alone } of take(awaitedAsLast, name)) found.add(alone);
    }
  }
}
