import { type HashName, hexLength, isHashValue } from '../../protocol/algorithms.js';
import { hashUsername } from '../../protocol/digest.js';
import { type Steps, run, wait } from '../../support/async.js';
import { kindOf, usageError } from '../../support/errors.js';
import { warnOfUnusualMark } from '../../warnings/user-files.js';
import { type AnyHostProvider, type UserQuery, type UserRecord, disabledUser } from '../provider.js';
import { type KeyValueStore, storeReader } from './store-reader.js';

/** A hash with something before or after it, or "!" or "*" in its place. Any other wrong value is an error. */
const MARKED = /^[!*]|[^\da-f][\da-f]{32}|[\da-f]{32}[^\da-f]/i;
const HOW_TO_STORE = 'Store "hash" or "hash:group,group".';

/**
 * A provider over a key-value store. The key is `user:realm` for MD5, and `user:realm:SHA-256` or
 * `user:realm:SHA-512-256` for the others. The value is `hash` or `hash:group,group`. For `userhash`, also store each
 * user's name under its hash.
 *
 * @example
 * digestAuth({ realm: 'private area', provider: keyValue(redisClient) });
 */
export function keyValue(store: KeyValueStore): AnyHostProvider {
  if (typeof store?.get !== 'function') {
    throw usageError(
      'keyValue: store',
      'an object with get(key)',
      kindOf(store),
      'Pass a Map or a database client.',
    );
  }

  const read = storeReader(store);

  function* get(key: string): Steps<string | undefined> {
    return toText(yield* wait(read(key)));
  }

  function* nameBehind({ username, realm, hash }: UserQuery): Steps<string | undefined> {
    if (!isHashValue(hash, username)) return undefined;
    const name = yield* get(username.toLowerCase());
    return name !== undefined && hashUsername(hash, name, realm) === username.toLowerCase()
      ? name
      : undefined;
  }

  function* find(query: UserQuery): Steps<UserRecord | undefined> {
    const username = query.userhash ? yield* nameBehind(query) : query.username;
    // A colon would let a name reach the key of another realm.
    if (username === undefined || username.includes(':')) return undefined;
    const key = `${username}:${query.realm}`;
    const value = yield* get(key + keySuffix(query.hash));
    // As in a DBM file, a mark under the MD5 key disables the user for every hash.
    const main = query.hash === 'MD5' ? undefined : yield* get(key);
    if (isMarked(value) || isMarked(main)) return disabledUser(username, query.hash);
    if (value === undefined) return undefined;
    const { ha1, groups } = parseValue(value);
    // Any other provider may give '' for a user who has no password. Here it is a sign of a damaged value.
    if (ha1 === '') {
      const expected = `a hash of ${hexLength(query.hash)} hex digits`;
      throw usageError('keyValue: a stored value', expected, 'none', HOW_TO_STORE, 'INVALID_RESULT');
    }
    return { username, ha1, groups };
  }

  function isMarked(value = ''): boolean {
    const { ha1 } = parseValue(value);
    if (!MARKED.test(ha1)) return false;
    if (!ha1.startsWith('!')) warnOfUnusualMark(store);
    return true;
  }

  return (query) => run(find(query));
}

export function keySuffix(hash: HashName): string {
  return hash === 'MD5' ? '' : `:${hash}`;
}

/** `hash[:group,group[:comment]]`, as in Apache's DBM files. */
export function parseValue(value: string): { ha1: string; groups: string[] } {
  const [ha1 = '', groups = ''] = value.split(':', 2);
  const names = groups.split(',').map((name) => name.trim());
  return { ha1: ha1.trim(), groups: names.filter(Boolean) };
}

function toText(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  if (typeof value === 'string') return value;
  if (value instanceof Uint8Array) return Buffer.from(value).toString();
  throw usageError(
    'keyValue: a stored value',
    'text or bytes',
    kindOf(value),
    HOW_TO_STORE,
    'INVALID_RESULT',
  );
}
