import type { Nonce, OwnNonce } from '../protocol/nonce.js';
import { detach } from '../protocol/text.js';
import { type Size, checkKeys, checkSize } from '../support/arguments.js';
import { show, usageError } from '../support/errors.js';
import { type Clock, TICK_MS, tick } from './clock.js';
import { type Counts, addCount, firstCount } from './counts.js';
import { type ClaimResult, GRACE_MS, type NonceStore } from './store.js';

/** Options of `memoryStore()`. */
export interface MemoryStoreOptions {
  /** The memory to aim for. It never takes more than 1.5 times that. Default: `'16M'`. */
  size?: Size | undefined;
}

interface UsedNonce extends OwnNonce {
  readonly counts: Counts;
  /** Under -sess, the first cnonce that was accepted with this nonce, or null if that was too long to keep. */
  cnonce?: string | null;
}

/** The bytes for an entry, its id and its place in the Map, rounded up. The benchmark measures the real figure. */
const BYTES_PER_NONCE = 384;
/** Half of what a Map can hold, which leaves room for its deleted slots. */
const MAX_NONCES = 2 ** 23;
/** With a cnonce of this length, an entry still takes less than 1.5 times BYTES_PER_NONCE. */
const MAX_CNONCE_LENGTH = 128;
const FIRST_SWEEP_AT = 1024;

/**
 * Keeps nonce counts in this process, which is the default. When it is full, the oldest nonces become stale.
 *
 * @example
 * digestAuth({ realm, provider, store: memoryStore({ size: '64M' }) });
 */
export function memoryStore(options: MemoryStoreOptions = {}): NonceStore {
  const { size = '16M' } = checkKeys('memoryStore: options', options, ['size']);
  const capacity = Math.floor(checkSize('memoryStore: size', size) / BYTES_PER_NONCE);
  if (capacity < 1) {
    const remedy = `The smallest size that works is ${BYTES_PER_NONCE} bytes.`;
    throw usageError('memoryStore: size', 'large enough for one client', show(size), remedy);
  }
  return new MemoryStore(Math.min(capacity, MAX_NONCES));
}

export class MemoryStore implements NonceStore {
  readonly shared = false;
  readonly clock: Clock = { now: () => Date.now() + this.#lead, stamp: () => this.#stamp() };
  readonly #capacity: number;
  readonly #entries = new Map<string, UsedNonce>();
  #sweepAt: number;
  // The latest issue time and expiry time of any nonce that the store has dropped. A nonce without an entry is new only
  // if it is later than both. The issue time begins at the store's start, as an earlier process may have seen older
  // nonces.
  #forgottenIssue = tick();
  #forgottenExpiry = 0;
  #lead = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
    this.#sweepAt = Math.min(capacity, FIRST_SWEEP_AT);
  }

  claim(nonce: Nonce, count: number): ClaimResult {
    const entry = this.#entries.get(nonce.id);
    if (entry) return addCount(entry.counts, count);
    if (nonce.issuedAt <= this.#forgottenIssue || nonce.expiresAt <= this.#forgottenExpiry) return 'stale';

    if (this.#entries.size >= this.#sweepAt) this.#makeRoom();
    const { id, issuedAt, expiresAt, oneUse, checkedBy } = nonce as OwnNonce;
    this.#entries.set(id, { id, issuedAt, expiresAt, oneUse, checkedBy, counts: firstCount(count) });
    return 'first';
  }

  seen(nonce: Nonce): boolean {
    return this.#entries.has(nonce.id);
  }

  readonly recall = (id: string): OwnNonce | undefined => this.#entries.get(id);

  firstCnonce(id: string): string | undefined {
    return this.#entries.get(id)?.cnonce ?? undefined;
  }

  keepFirstCnonce(id: string, cnonce: string): void {
    const entry = this.#entries.get(id);
    if (entry && entry.cnonce === undefined)
      entry.cnonce = cnonce.length <= MAX_CNONCE_LENGTH ? detach(cnonce) : null;
  }

  /**
   * Drops expired nonces, and then the oldest ones. It drops many at once, so that the cost for each stays constant.
   */
  #makeRoom(): void {
    const expired = this.clock.now() - GRACE_MS;
    for (const [key, { expiresAt }] of this.#entries) {
      if (expiresAt > expired) continue;
      this.#forgottenExpiry = Math.max(this.#forgottenExpiry, expiresAt);
      this.#entries.delete(key);
    }

    const surplus = this.#entries.size - Math.floor(this.#capacity * 0.875);
    if (surplus > 0) {
      const times = Float64Array.from(this.#entries.values(), ({ issuedAt }) => issuedAt).sort();
      const newestDropped = times[surplus - 1]!;
      this.#forgottenIssue = Math.max(this.#forgottenIssue, newestDropped);
      for (const [key, { issuedAt }] of this.#entries)
        if (issuedAt <= newestDropped) this.#entries.delete(key);
    }
    this.#sweepAt = Math.min(this.#capacity, Math.max(FIRST_SWEEP_AT, this.#entries.size * 2));
  }

  /**
   * The issue time for a new nonce. If the system clock is set back, ours runs ahead of it, or new nonces would be
   * stale.
   */
  #stamp(): number {
    const now = tick();
    const earliest = Math.max(this.#forgottenIssue, this.#forgottenExpiry) + TICK_MS;
    this.#lead = Math.max(this.#lead, earliest - now);
    return now + this.#lead;
  }
}
