// The counts in the file, and what the file has forgotten. All but read() and has() run inside a transaction.
import type { Answers, Claim } from '../batch.js';
import { type Counts, addCount, firstCount } from '../counts.js';
import { type ClaimResult, GRACE_MS, type Nonce, WINDOW_BLOCKS } from '../store.js';
import type { Database, Statement } from './driver.js';
import { DAMAGED } from './errors.js';

/** The row that all processes share. Times are in ms, on the store's clock. */
export interface State {
  /** A nonce that was issued up to this time is stale. */
  since: number;
  /** So is one without a row that expired up to this time. */
  expired: number;
  /** How far the store's clock is ahead of a system clock that was set back. */
  lead: number;
  /** The number of pages at which expired nonces are next deleted. */
  sweepAt: number;
}

/** A nonce may be dated this far ahead of the clock, so a loss reaches as far. */
export const AHEAD_MS = 2;
const MAX_STEP_BACK_MS = 1000;
const FIRST_SWEEP_AT = 64;

export const forgottenUpTo = ({ since, expired }: State): number => Math.max(since, expired);

export const clockWentBack = (state: State): boolean =>
  forgottenUpTo(state) > Date.now() + state.lead + MAX_STEP_BACK_MS;

const SQL = {
  state: 'SELECT since, expired, lead, sweep_at AS sweepAt FROM state',
  saveState: 'UPDATE state SET since = ?, expired = ?, lead = ?, sweep_at = ?',
  find: 'SELECT counts FROM nonces WHERE issued = ? AND id = ?',
  insert: 'INSERT INTO nonces VALUES (?, ?, ?, ?)',
  update: 'UPDATE nonces SET counts = ? WHERE issued = ? AND id = ?',
  pages: 'PRAGMA page_count',
  freePages: 'PRAGMA freelist_count',
  lastExpiry: 'SELECT max(expires) AS time FROM nonces WHERE expires <= ?',
  deleteExpired: 'DELETE FROM nonces WHERE expires <= ?',
  firstEighth:
    'SELECT issued AS time FROM nonces ORDER BY issued LIMIT 1 OFFSET (SELECT count(*) / 8 FROM nonces)',
  deleteOld: 'DELETE FROM nonces WHERE issued <= ?',
};

export class NonceTable {
  readonly #sql: Record<keyof typeof SQL, Statement>;
  readonly #maxPages: number;

  constructor(db: Database, maxPages: number) {
    this.#sql = Object.fromEntries(
      Object.entries(SQL).map(([name, sql]) => [name, db.prepare(sql)]),
    ) as never;
    this.#maxPages = maxPages;
  }

  read(): State {
    const state = this.#sql.state.get() as State | undefined;
    if (!state || !Object.values(state).every(Number.isFinite)) throw new Error(DAMAGED);
    return state;
  }

  has({ issuedAt, id }: Nonce): boolean {
    return this.#sql.find.get(issuedAt, id) !== undefined;
  }

  /** Makes all nonces that were issued up to `time` stale. Our clock then runs on from there. */
  forget(state: State, time: number): void {
    if (time <= state.since && !clockWentBack(state)) return;
    state.since = Math.max(state.since, time);
    if (clockWentBack(state)) state.lead = forgottenUpTo(state) - Date.now();
    this.#save(state);
  }

  claimAll(state: State, claims: readonly Claim[]): Answers {
    // A nonce from the future would outlast a loss.
    const latest = Math.max(Date.now() + state.lead, forgottenUpTo(state)) + AHEAD_MS;
    const answers = claims.map(({ nonce, count }) =>
      nonce.issuedAt > state.since && nonce.issuedAt < latest ? this.#claim(state, nonce, count) : 'stale',
    );
    if (claims.length > 0 && this.#pagesInUse() >= Math.min(state.sweepAt, this.#maxPages))
      this.#makeRoom(state);
    return answers;
  }

  #claim(state: State, { id, issuedAt, expiresAt }: Nonce, count: number): ClaimResult | Error {
    const row = this.#sql.find.get(issuedAt, id) as { counts: string } | undefined;
    if (!row) {
      if (!(expiresAt > state.expired)) return 'stale';
      this.#sql.insert.run(issuedAt, id, expiresAt, JSON.stringify(firstCount(count)));
      return 'first';
    }
    const counts = parseCounts(row.counts);
    if (!counts) return new Error(DAMAGED);
    const result = addCount(counts, count);
    if (result === 'next') this.#sql.update.run(JSON.stringify(counts), issuedAt, id);
    return result;
  }

  /** Works in batches, as the memory store does, so that the cost per nonce stays constant. */
  #makeRoom(state: State): void {
    const timeOf = (row: unknown): number => (row as { time: number | null } | undefined)?.time ?? 0;
    const expired = Date.now() + state.lead - GRACE_MS;
    state.expired = Math.max(state.expired, timeOf(this.#sql.lastExpiry.get(expired)));
    this.#sql.deleteExpired.run(expired);

    while (this.#pagesInUse() > this.#maxPages * 0.9) {
      const time = timeOf(this.#sql.firstEighth.get());
      if (time === 0) break;
      state.since = Math.max(state.since, time);
      this.#sql.deleteOld.run(time);
    }
    state.sweepAt = Math.max(FIRST_SWEEP_AT, this.#pagesInUse() * 2);
    this.#save(state);
  }

  #pagesInUse(): number {
    const { page_count: all } = this.#sql.pages.get() as { page_count: number };
    return all - (this.#sql.freePages.get() as { freelist_count: number }).freelist_count;
  }

  #save({ since, expired, lead, sweepAt }: State): void {
    this.#sql.saveState.run(since, expired, lead, sweepAt);
  }
}

function parseCounts(text: string): Counts | undefined {
  try {
    const counts = JSON.parse(text) as Counts;
    return counts.length === WINDOW_BLOCKS + 1 && counts.every(Number.isInteger) ? counts : undefined;
  } catch {
    return undefined;
  }
}
