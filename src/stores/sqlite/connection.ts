// One process's hold on the file. Nothing here waits: a lock that is taken is an error, and the caller tries again.
import { os } from '../../support/builtins.js';
import type { Answers, Claim } from '../batch.js';
import type { Nonce } from '../store.js';
import type { Database, Driver, Statement } from './driver.js';
import { DAMAGED, LOCKED, Replaced, isDamage } from './errors.js';
import { Files, type Sight } from './files.js';
import { pragma, prepareFile } from './format.js';
import { AHEAD_MS, NonceTable, type State, clockWentBack } from './nonces.js';
import { Seal, isAbandoned, isIntact, wasClosedWhole } from './seal.js';

export interface Limits {
  /** Of the database. */
  readonly pages: number;
  /** A checkpoint is due above this. */
  readonly journalBytes: number;
}

export class Connection {
  readonly secret: Uint8Array;
  state: State;
  /** The store's time at the last commit of this process. */
  reached: number;
  /** The next step of a checkpoint that this process has begun. */
  owes: 'checkpoint' | 'seal' | undefined;

  readonly #files: Files;
  readonly #db: Database;
  readonly #nonces: NonceTable;
  readonly #seal: Seal;
  readonly #begin: Statement;
  readonly #commit: Statement;
  readonly #limits: Limits;
  readonly #openedAt: number;
  /** The files at the last commit. */
  #seen: Sight | undefined;

  /** `reached` is that of an earlier connection whose file was replaced, or 0. */
  constructor(driver: Driver, path: string, limits: Limits, reached: number) {
    this.#files = new Files(path);
    const db = (this.#db = new driver(this.#files.path));
    try {
      prepareFile(db);
      this.#nonces = new NonceTable(db, limits.pages);
      this.#seal = new Seal(db);
      this.#begin = db.prepare('BEGIN IMMEDIATE');
      this.#commit = db.prepare('COMMIT');
      this.state = this.#nonces.read();
      this.secret = (db.prepare('SELECT secret FROM state').get() as { secret: Uint8Array }).secret;
      if (!(this.secret instanceof Uint8Array) || this.secret.length < 32) throw new Error(DAMAGED);
      this.#files.noteOpened();
    } catch (error) {
      db.close();
      throw error;
    }
    this.#limits = limits;
    this.#openedAt = Date.now();
    this.reached = reached;
  }

  /** Reads what other processes have changed, and says whether nonces can be dated without a transaction. */
  refresh(): boolean {
    const { changed } = this.#look();
    if (changed !== this.#seen?.changed) return false;
    this.state = this.#nonces.read();
    return !clockWentBack(this.state);
  }

  has(nonce: Nonce): boolean {
    this.#look();
    return this.#nonces.has(nonce);
  }

  /** One transaction. With no claims, it only brings the file into order. */
  claimAll(claims: readonly Claim[]): Answers {
    try {
      this.#begin.run();
      const files = this.#look();
      const state = this.#nonces.read();
      const { lost, owes } = this.#checkSeal(files);
      this.#nonces.forget(state, this.#seen ? 0 : this.#firstKnown(lost, state.lead));
      const answers = this.#nonces.claimAll(state, claims);
      this.#commit.run();

      [this.state, this.owes, this.#seen] = [state, owes, files];
      this.reached = Math.max(this.reached, Date.now() + state.lead);
      return answers;
    } catch (error) {
      this.#rollBack();
      // What looks like damage may be another file's pages under our journal.
      if (isDamage(error) && this.#seen && this.#look().changed !== this.#seen.changed) throw new Replaced();
      if (!(error instanceof Replaced)) this.#look();
      throw error;
    }
  }

  /** Copies the journal into the database, and empties it. */
  checkpoint(): void {
    if (this.owes === 'checkpoint') {
      this.#look();
      if (pragma(this.#db, 'wal_checkpoint(TRUNCATE)') !== 0) throw new Error(LOCKED);
      this.owes = 'seal';
    }
    if (this.owes === 'seal') this.claimAll([]);
  }

  /** After Replaced. */
  abandon(): void {
    try {
      this.#files.discardJournal();
      this.#files.removeIfEmptied();
    } finally {
      this.#db.close();
    }
  }

  #look(): Sight {
    const files = this.#files.look();
    if (!files) throw new Replaced();
    return files;
  }

  #checkSeal(files: Sight): { lost: boolean; owes: Connection['owes'] } {
    const seal = this.#seal.read();
    if (!this.#seen && files.journalBytes === 0) {
      this.#seal.lift(files);
      return { lost: this.reached > 0 || !wasClosedWhole(seal, files), owes: 'checkpoint' };
    }
    if (!isIntact(seal, files)) throw new Replaced();

    if (seal.liftedAt === null ? files.journalBytes > this.#limits.journalBytes : isAbandoned(seal)) {
      this.#seal.lift(files);
      return { lost: false, owes: 'checkpoint' };
    }
    // Only the process that lifted the seal knows when its checkpoint has ended.
    if (seal.liftedAt !== null && this.owes === 'checkpoint') return { lost: false, owes: 'checkpoint' };
    if (seal.liftedAt !== null && this.owes === 'seal') this.#seal.renew(files);
    return { lost: false, owes: undefined };
  }

  /** The time from which the file has every claim. A power cut can lose the last commits before the machine started. */
  #firstKnown(lost: boolean, lead: number): number {
    const started = Date.now() - os.uptime() * 1000;
    return Math.max((lost ? this.#openedAt : started) + lead, this.reached) + AHEAD_MS;
  }

  #rollBack(): void {
    try {
      this.#db.exec('ROLLBACK');
    } catch {
      // No transaction had begun, or SQLite has rolled it back itself.
    }
  }
}
