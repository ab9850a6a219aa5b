// What the file holds. Users' files depend on it: a change needs a new VERSION and a tested migration.
//
// We never open these files ourselves. Closing any descriptor of a file drops all of the process's locks on it.
import { randomBytes } from 'node:crypto';
import { dirname } from 'node:path';
import { fs } from '../../support/builtins.js';
import type { Database, Driver } from './driver.js';
import { Fault, foreign, isBusy, notAFile } from './errors.js';
import { AHEAD_MS } from './nonces.js';

/** "DGST" */
const APPLICATION_ID = 0x44475354;
const VERSION = 2;
/** Pages are small, because a commit writes each page that it has touched, and nearly every claim touches another. */
export const PAGE_BYTES = 1024;

const SCHEMA = `
  CREATE TABLE state (secret BLOB NOT NULL, since REAL, expired REAL, lead REAL);
  CREATE TABLE nonces (issued REAL, id TEXT, expires REAL, counts TEXT, PRIMARY KEY (issued, id)) WITHOUT ROWID;
  PRAGMA application_id = ${APPLICATION_ID};
  PRAGMA user_version = ${VERSION};`;

const FROM_FORMAT_1 = `
  DROP TABLE seal;
  ALTER TABLE state DROP COLUMN sweep_at;
  PRAGMA user_version = ${VERSION};`;

const HELD_BY_ANOTHER =
  'database is locked. After an upgrade, a process of version 0.1.0 still has it open in format 1, and logins ' +
  'work once the last of those has stopped. Otherwise, end the program that holds it.';

function pragma(db: Database, name: string): unknown {
  return Object.values(db.prepare(`PRAGMA ${name}`).get() as object)[0];
}

/** Fills a new or empty file, upgrades one of format 1, and refuses any other that is not ours. */
export function openFile(driver: Driver, path: string): Database {
  // The drivers do not say what is wrong with a path. This throws if its folder is missing.
  fs.statSync(dirname(path));
  if (fs.statSync(path, { throwIfNoEntry: false })?.isFile() === false) throw notAFile();

  const db = new driver(path);
  try {
    // SQLite's own wait for a lock would block the event loop.
    db.exec('PRAGMA busy_timeout = 0');
    if (pragma(db, 'application_id') === 0) fillIfEmpty(db, path);
    if (pragma(db, 'application_id') !== APPLICATION_ID) throw foreign();
    const version = Number(pragma(db, 'user_version'));
    if (version === VERSION) return withJournal(db);
    if (version !== 1) {
      const remedy = 'Upgrade, or use another path.';
      throw new Fault('BAD_FILE', `it has format ${version}, and this release reads ${VERSION}. ${remedy}`);
    }
    upgrade(db);
  } catch (error) {
    // The file is closed between tries too. Two processes that waited with it open would keep each other from upgrading
    // it.
    db.close();
    throw isBusy(error) ? new Fault('STORE_UNAVAILABLE', HELD_BY_ANOTHER) : error;
  }
  db.close();
  return openFile(driver, path);
}

function fillIfEmpty(db: Database, path: string): void {
  const { size, mode } = fs.statSync(path);
  if (size > 0) return;
  // Make the file private before the secret goes in. SQLite gives the journal the same mode.
  if (mode & 0o077) fs.chmodSync(path, 0o600);
  db.exec(`PRAGMA page_size = ${PAGE_BYTES}; BEGIN IMMEDIATE`);
  // Another process may have been quicker.
  if (pragma(db, 'schema_version') === 0) {
    db.exec(SCHEMA);
    // An earlier file may have seen any nonce that was issued until now.
    db.prepare('INSERT INTO state VALUES (?, ?, 0, 0)').run(randomBytes(32), Date.now() + AHEAD_MS);
  }
  db.exec('COMMIT');
}

/**
 * Upgrades format 1 to format 2 under an exclusive lock, which SQLite refuses while another process has the file open.
 * We must never share a file with version 0.1.0, which takes our checkpoints for damage and deletes the journal. It
 * refuses format 2.
 */
function upgrade(db: Database): void {
  db.exec('PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE');
  if (pragma(db, 'user_version') === 1) db.exec(FROM_FORMAT_1);
  db.exec('COMMIT');
}

function withJournal(db: Database): Database {
  if (pragma(db, 'journal_mode = WAL') === 'wal') return db;
  throw new Fault('STORE_FAILED', 'its file system has no shared memory. Use a local disk.');
}
