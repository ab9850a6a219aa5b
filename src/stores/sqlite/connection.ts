// One process's connection to the file. Nothing here waits: if the file is locked, it throws, and the caller tries
// again.
import type { Nonce } from '../../protocol/nonce.js';
import { fs, os } from '../../support/builtins.js';
import type { Answers, Claim } from '../batch.js';
import type { Database, Driver, Statement } from './driver.js';
import { damaged, partlyGone } from './errors.js';
import { PAGE_BYTES, openFile } from './format.js';
import { AHEAD_MS, NonceTable, type State, clockWentBack } from './nonces.js';

/** The most pages for the database and for its journal. */
export interface Limits {
  readonly database: number;
  readonly journal: number;
}

const inodeOf = (path: string): number | undefined => fs.statSync(path, { throwIfNoEntry: false })?.ino;

export class Connection {
  readonly secret: Uint8Array;
  state: State;
  /** The store's time up to which this process may have accepted nonces. */
  reached: number;

  readonly #db: Database;
  readonly #nonces: NonceTable;
  readonly #begin: Statement;
  readonly #commit: Statement;
  /** The inodes of the database, its journal and the journal's index, by path, as they were when we opened them. */
  readonly #inodes: Map<string, number>;
  /** The file may lack claims that were made up to this time. */
  readonly #lostUpTo: number;

  /** `reached` comes from this store's connection to an earlier file that has been deleted, and is otherwise 0. */
  constructor(driver: Driver, path: string, limits: Limits, reached: number) {
    const existing = inodeOf(path);
    const db = (this.#db = openFile(driver, path));
    try {
      db.exec(`PRAGMA synchronous = NORMAL; PRAGMA wal_autocheckpoint = ${limits.journal};
        PRAGMA journal_size_limit = ${2 * limits.journal * PAGE_BYTES}`);
      this.#nonces = new NonceTable(db, limits.database);
      this.#begin = db.prepare('BEGIN IMMEDIATE');
      this.#commit = db.prepare('COMMIT');
      this.state = this.#nonces.read();
      this.secret = (db.prepare('SELECT secret FROM state').get() as { secret: Uint8Array }).secret;
      if (!(this.secret instanceof Uint8Array) || this.secret.length < 32) throw damaged();

      // SQLite puts the journal beside the file that a link leads to.
      const real = fs.lstatSync(path).isSymbolicLink() ? fs.realpathSync(path) : path;
      this.#inodes = new Map(['', '-wal', '-shm'].map((end) => [real + end, fs.statSync(real + end).ino]));
      if (existing !== undefined) this.#inodes.set(real, existing);
    } catch (error) {
      db.close();
      throw error;
    }
    // A power cut can lose the last commits before the machine started.
    const started = Date.now() - os.uptime() * 1000 + this.state.lead;
    this.#lostUpTo = Math.max(started, reached) + AHEAD_MS;
    this.reached = reached;
  }

  /** True if the database, its journal and its index have all been deleted or replaced. Throws if only some have. */
  isGone(): boolean {
    const left = [...this.#inodes].filter(([path, inode]) => inodeOf(path) === inode).length;
    if (left > 0 && left < this.#inodes.size) throw partlyGone();
    return left === 0;
  }

  /** Reads what other processes have changed, and says whether nonces can be dated without a transaction. */
  refresh(): boolean {
    this.state = this.#nonces.read();
    return this.state.since >= this.#lostUpTo && !clockWentBack(this.state);
  }

  has(nonce: Nonce): boolean {
    return this.#nonces.has(nonce);
  }

  /** Makes the claims in one transaction. With no claims, it only brings the file's times up to date. */
  claimAll(claims: readonly Claim[]): Answers {
    this.#begin.run();
    try {
      const state = this.#nonces.read();
      this.#nonces.forget(state, this.#lostUpTo);
      const answers = this.#nonces.claimAll(state, claims);
      this.#commit.run();
      this.state = state;
      this.reached = Math.max(this.reached, Date.now() + state.lead);
      return answers;
    } catch (error) {
      this.#attempt('ROLLBACK');
      // SQLite checkpoints only after a commit, so a journal that has no room left would stay full for ever.
      this.#attempt('PRAGMA wal_checkpoint(PASSIVE)');
      throw error;
    }
  }

  close(): void {
    this.#db.close();
  }

  #attempt(sql: string): void {
    try {
      this.#db.exec(sql);
    } catch {
      // The error that led here is the one to report. SQLite may have rolled back by itself.
    }
  }
}
