const RESHAPES_EACH_REQUEST = parseInt(process.versions?.node) <= 22;

/**
 * Makes it cheap to add properties to a request or response. It is for speed alone: without it, Node 20 serves about a
 * third fewer requests a second.
 *
 * Express swaps the prototype of both objects. Up to Node 22, V8 then builds a new hidden class for every property that
 * is added, and misses its caches on every later read. Deleting any property but the last turns the object into a hash
 * table, which has neither cost. Later versions of Node are quicker without this.
 */
export function makeCheapToExtend<T extends object>(
  object: T,
  ownProperty: keyof T,
  forExpress = 'app' in object,
): void {
  if (!RESHAPES_EACH_REQUEST || !forExpress || !Object.hasOwn(object, ownProperty)) return;
  const value = object[ownProperty];
  delete object[ownProperty];
  object[ownProperty] = value;
}
