const RESHAPES_EACH_REQUEST = parseInt(process.versions?.node) <= 22;

/**
 * For speed alone: without it, Node 20 serves about a third fewer requests a second.
 * Express swaps the prototype of both. Up to Node 22, V8 then builds a new hidden class for every property added to
 * them, ours included, and misses its caches on every read after that. Deleting a property other than the last makes
 * the object a hash table, which has neither cost. Later versions are quicker without this.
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
