// The counts in the file, and what the file has forgotten. All but read() and has() run inside a transaction.
import type { Nonce } from '../../protocol/nonce.js';
import type { Answers, Claim } from '../batch.js';
import { type Counts, addCount, firstCount } from '../counts.js';
import { type ClaimResult, GRACE_MS, WINDOW_BLOCKS } from '../store.js';
import type { Database, Statement } from './driver.js';
import { damaged } from './errors.js';

/** The row that all processes share. Times are in ms, on the store's clock. */
export interface State {
  /** A nonce that was issued up to this time is stale. */
  since: number;
  /** A nonce without a row is stale if it expired up to this time, because its row may have been dropped. */
  expired: number;
  /** How far the store's clock is ahead of a system clock that was set back. */
  lead: number;
}

/** A place in the table, which is in order of issue. Under `ncCheck: 'header'`, many rows have one issue time. */
type Cursor = readonly [issued: number, id: string];
const START: Cursor = [-Infinity, ''];
const END: Cursor = [Infinity, ''];

/**
 * A nonce may be dated this far ahead of the clock. So after a loss of data, nonces up to this far ahead are stale too.
 */
export const AHEAD_MS = 2;
const MAX_STEP_BACK_MS = 1000;
/** For each new row, this many other rows are checked for expiry. */
const CHECKED_PER_ROW = 4;
const MOST_DROPPED_AT_ONCE = 1024;

export const forgottenUpTo = ({ since, expired }: State): number => Math.max(since, expired);

export const clockWentBack = (state: State): boolean =>
  forgottenUpTo(state) > Date.now() + state.lead + MAX_STEP_BACK_MS;

const SQL = {
  state: 'SELECT since, expired, lead FROM state',
  saveState: 'UPDATE state SET since = ?, expired = ?, lead = ?',
  find: 'SELECT counts FROM nonces WHERE issued = ? AND id = ?',
  insert: 'INSERT INTO nonces VALUES (?, ?, ?, ?)',
  update: 'UPDATE nonces SET counts = ? WHERE issued = ? AND id = ?',
  pages: 'PRAGMA page_count',
  freePages: 'PRAGMA freelist_count',
  ahead: 'SELECT issued, id FROM nonces WHERE (issued, id) > (?, ?) ORDER BY issued, id LIMIT 1 OFFSET ?',
  deleteExpired:
    'DELETE FROM nonces WHERE (issued, id) > (?, ?) AND (issued, id) <= (?, ?) AND expires <= ? RETURNING expires AS time',
  deleteOldest: 'DELETE FROM nonces WHERE (issued, id) <= (?, ?) RETURNING issued AS time',
};

export class NonceTable {
  readonly #sql: Record<keyof typeof SQL, Statement>;
  readonly #maxPages: number;
  #checkedUpTo = START;

  constructor(db: Database, maxPages: number) {
    this.#sql = Object.fromEntries(
      Object.entries(SQL).map(([name, sql]) => [name, db.prepare(sql)]),
    ) as never;
    this.#maxPages = maxPages;
  }

  read(): State {
    const state = this.#sql.state.get() as State | undefined;
    if (!state || !Object.values(state).every(Number.isFinite)) throw damaged();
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
    // A nonce that is dated in the future is refused. If its row were lost, it would still be later than `since`, and
    // so could be used again.
    const latest = Math.max(Date.now() + state.lead, forgottenUpTo(state)) + AHEAD_MS;
    const answers = claims.map(({ nonce, count }) =>
      nonce.issuedAt > state.since && nonce.issuedAt < latest ? this.#claim(state, nonce, count) : 'stale',
    );
    const added = answers.filter((answer) => answer === 'first').length;
    if (added > 0) this.#dropExpired(state, added * CHECKED_PER_ROW);
    if (claims.length > 0 && this.#pagesInUse() > this.#maxPages) this.#dropOldest(state);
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
    if (!counts) return damaged();
    const result = addCount(counts, count);
    if (result === 'next') this.#sql.update.run(JSON.stringify(counts), issuedAt, id);
    return result;
  }

  /** Goes round the table, a few rows in each transaction, so that no step takes long. */
  #dropExpired(state: State, rows: number): void {
    const [from, to] = [this.#checkedUpTo, this.#ahead(this.#checkedUpTo, rows)];
    const dropped = this.#sql.deleteExpired.all(...from, ...to, Date.now() + state.lead - GRACE_MS);
    this.#checkedUpTo = to === END ? START : to;
    if (dropped.length === 0) return;
    state.expired = latestOf(dropped, state.expired);
    this.#save(state);
  }

  /**
   * Drops the oldest rows when the file is full. A small store loses an eighth of them, which is more than a
   * transaction adds.
   */
  #dropOldest(state: State): void {
    const to = this.#ahead(START, Math.min(this.#maxPages, MOST_DROPPED_AT_ONCE));
    state.since = latestOf(this.#sql.deleteOldest.all(...to), state.since);
    this.#save(state);
  }

  #ahead(from: Cursor, rows: number): Cursor {
    const row = this.#sql.ahead.get(...from, rows - 1) as { issued: number; id: string } | undefined;
    return row ? [row.issued, row.id] : END;
  }

  #pagesInUse(): number {
    const { page_count: all } = this.#sql.pages.get() as { page_count: number };
    return all - (this.#sql.freePages.get() as { freelist_count: number }).freelist_count;
  }

  #save({ since, expired, lead }: State): void {
    this.#sql.saveState.run(since, expired, lead);
  }
}

function latestOf(rows: unknown[], atLeast: number): number {
  return Math.max(atLeast, ...(rows as { time: number }[]).map(({ time }) => time));
}

function parseCounts(text: string): Counts | undefined {
  try {
    const counts = JSON.parse(text) as Counts;
    return counts.length === WINDOW_BLOCKS + 1 && counts.every(Number.isInteger) ? counts : undefined;
  } catch {
    return undefined;
  }
}
