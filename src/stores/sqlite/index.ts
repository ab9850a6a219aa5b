import { type Size, checkKeys, checkPath, checkSize } from '../../support/arguments.js';
import { show, usageError } from '../../support/errors.js';
import { inBatches } from '../batch.js';
import { type NonceStore, OWN_SECRET, type StoreWithSecret } from '../store.js';
import { PAGE_BYTES } from './format.js';
import { SharedFile } from './shared-file.js';

/** Options of `sqliteStore()`. */
export interface SqliteStoreOptions {
  /**
   * The disk space to aim for. Default: `'16M'`.
   * The journal has no limit while a reader or a paused process holds it, or while writers leave no gap.
   */
  size?: Size | undefined;
}

/** What `sqliteStore()` returns. */
export interface SqliteStore extends NonceStore {
  /** Closes the file. Any later login ends in an error. */
  close(): void;
}

/** SQLite's names for a database with no file. */
const IN_MEMORY = /^(?:file:)?:memory:|^file:.*[?&](?:mode=memory|vfs=memdb)/i;
/** The space for the journal's index, and for the pages that every transaction writes. */
const FIXED_BYTES = 40 * 1024;
const MIN_SIZE = 64 * 1024;
const MAX_JOURNAL_PAGES = 4000;
const MAX_BATCH = 128;

/**
 * Keeps nonce counts in a file that the processes of one machine share. The file has its own secret. When it is full,
 * the oldest nonces become stale. It must not be on a network file system.
 *
 * @example
 * digestAuth({ realm, provider, store: sqliteStore('/var/lib/myapp/digest.db') });
 */
export function sqliteStore(path: string | URL, options: SqliteStoreOptions = {}): SqliteStore {
  if (typeof path === 'string' && IN_MEMORY.test(path))
    throw usageError(
      'sqliteStore: path',
      'the path of a file',
      show(path),
      'For one process, use memoryStore().',
    );
  const { size = '16M' } = checkKeys('sqliteStore: options', options, ['size']);
  const bytes = checkSize('sqliteStore: size', size);
  if (bytes < MIN_SIZE)
    throw usageError('sqliteStore: size', "'64K' or more", show(size), "The default is '16M'.");

  // Five eighths for the database and one for the journal. The rest is room for what a busy moment adds to them.
  const eighth = Math.floor((bytes - FIXED_BYTES) / 8 / PAGE_BYTES);
  const limits = { database: 5 * eighth, journal: Math.min(eighth, MAX_JOURNAL_PAGES) };
  const file = new SharedFile(checkPath('sqliteStore: path', path), limits);
  const batch = Math.min(MAX_BATCH, Math.ceil(eighth / 2));
  const store: SqliteStore & StoreWithSecret = {
    shared: true,
    clock: { now: () => file.now(), stamp: () => file.stamp() },
    claim: inBatches(batch, (claims) => file.claimAll(claims)),
    seen: (nonce) => file.has(nonce),
    close: () => file.close(),
    [OWN_SECRET]: () => file.secret(),
  };
  return store;
}
