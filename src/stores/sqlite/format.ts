// What the file holds. Users' files depend on it: a change needs a new VERSION and a tested migration.
import { randomBytes } from 'node:crypto';
import type { Database } from './driver.js';
import { NOT_OURS } from './errors.js';

/** "DGST" */
export const APPLICATION_ID = 0x44475354;
const VERSION = 1;
/** A commit writes every page that it has touched, and nearly every claim touches another. */
export const PAGE_BYTES = 1024;

const SCHEMA = `
  CREATE TABLE state (secret BLOB NOT NULL, since REAL, expired REAL, lead REAL, sweep_at INTEGER);
  CREATE TABLE seal (inode REAL, changed REAL, lifted_at REAL);
  CREATE TABLE nonces (issued REAL, id TEXT, expires REAL, counts TEXT, PRIMARY KEY (issued, id)) WITHOUT ROWID;
  INSERT INTO seal VALUES (NULL, NULL, NULL);
  PRAGMA application_id = ${APPLICATION_ID};
  PRAGMA user_version = ${VERSION};`;

export function pragma(db: Database, name: string): unknown {
  return Object.values(db.prepare(`PRAGMA ${name}`).get() as object)[0];
}

/** Fills an empty file, and refuses one that we cannot read. After an error, the caller closes the connection. */
export function prepareFile(db: Database): void {
  // SQLite's own wait for a lock would block the event loop.
  db.exec('PRAGMA busy_timeout = 0');
  if (pragma(db, 'application_id') === 0) create(db);
  if (pragma(db, 'application_id') !== APPLICATION_ID) throw new Error(NOT_OURS);
  const version = Number(pragma(db, 'user_version'));
  if (version !== VERSION) {
    throw new Error(
      `it has format ${version}, and this release reads ${VERSION}. Upgrade, or use another path`,
    );
  }
  if (pragma(db, 'journal_mode = WAL') !== 'wal') throw new Error('its file system has no shared memory');
  db.exec('PRAGMA synchronous = NORMAL; PRAGMA wal_autocheckpoint = 0');
}

function create(db: Database): void {
  db.exec(`PRAGMA page_size = ${PAGE_BYTES}; BEGIN IMMEDIATE`);
  // Another process may have been quicker.
  if (pragma(db, 'schema_version') === 0) {
    db.exec(SCHEMA);
    db.prepare('INSERT INTO state VALUES (?, 0, 0, 0, 0)').run(randomBytes(32));
  }
  db.exec('COMMIT');
}
