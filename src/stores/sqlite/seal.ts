// Notices a database that was overwritten, or parted from its journal. SQLite itself would read on.
//
// Commits go to the journal, and only our own checkpoints write to the database. The seal is a row with the
// database's inode and change time. It is lifted for each checkpoint, and renewed after it.
import type { Database, Statement } from './driver.js';
import type { Sight } from './files.js';

export interface SealRow {
  readonly inode: number | null;
  readonly changed: number | null;
  /** Set while a process makes a checkpoint. */
  readonly liftedAt: number | null;
}

/** After this long, the process that lifted the seal is taken for dead. */
const LIFTED_AT_MOST_MS = 3000;

export class Seal {
  readonly #read: Statement;
  readonly #write: Statement;

  constructor(db: Database) {
    this.#read = db.prepare('SELECT inode, changed, lifted_at AS liftedAt FROM seal');
    this.#write = db.prepare('UPDATE seal SET inode = ?, changed = ?, lifted_at = ?');
  }

  read(): SealRow {
    return this.#read.get() as SealRow;
  }

  lift({ inode }: Sight): void {
    this.#write.run(inode, null, Date.now());
  }

  renew({ inode, changed }: Sight): void {
    this.#write.run(inode, changed, null);
  }
}

/** Whether the database and its journal are as our processes left them. */
export function isIntact(seal: SealRow, files: Sight): boolean {
  if (seal.inode !== files.inode) return false;
  return seal.liftedAt !== null || (seal.changed === files.changed && files.journalBytes > 0);
}

/**
 * For a database with no journal. The last connection to close copies the journal in, with the renewed seal.
 * Our checkpoints leave a lifted one, which shows that a journal has gone missing.
 */
export function wasClosedWhole(seal: SealRow, files: Sight): boolean {
  return seal.inode === files.inode && seal.liftedAt === null;
}

export function isAbandoned({ liftedAt }: SealRow): boolean {
  return liftedAt !== null && Math.abs(Date.now() - liftedAt) > LIFTED_AT_MOST_MS;
}
