// Records the use of a nonce, and says whether that use was new.
import type { NonceSettings } from '../access/login-settings.js';
import { hashHex } from '../protocol/algorithms.js';
import type { Credentials } from '../protocol/authorization.js';
import type { Nonce, OwnNonce } from '../protocol/nonce.js';
import { MemoryStore } from '../stores/memory.js';
import { type ClaimResult, type NonceStore, checkClaimResult, fromStore } from '../stores/store.js';
import type { Steps } from '../support/async.js';
import type { ClaimRecord, Claims } from './earlier-instance.js';

/**
 * Claims the count in the store. It does so under `ncCheck: false` too, because the nonce may be a one-use nonce, and a
 * stricter instance may share the store.
 */
export function* claimUse(
  { store, ncCheck }: NonceSettings,
  nonce: OwnNonce,
  sent: Credentials,
  earlier: Claims | undefined,
): Steps<Claims> {
  let { count, header } = earlier ?? {};
  if (mustAsk(store, count)) count = toRecord(store, yield* fromStore(store.claim(nonce, sent.count)), count);
  if (ncCheck === 'header' && mustAsk(store, header))
    header = toRecord(store, yield* fromStore(store.claim(standInFor(nonce, sent), 1)), header);
  return { count: count!, header };
}

/** Gives the reason to refuse this use of the nonce, or nothing if it may pass. */
export function judgeUse(
  { ncCheck, oneUse }: NonceSettings,
  nonce: OwnNonce,
  sent: Credentials,
  { count, header }: Claims,
): 'stale' | 'replay' | undefined {
  if (oneUse || nonce.oneUse) return unlessFirst(count.result);
  if (ncCheck === 'header') return unlessFirst(header!.result);
  const counted = ncCheck && sent.qop !== undefined;
  return counted && count.result !== 'next' ? unlessFirst(count.result) : undefined;
}

function unlessFirst(result: ClaimResult): 'stale' | 'replay' | undefined {
  if (result === 'first') return undefined;
  return result === 'stale' ? 'stale' : 'replay';
}

/**
 * For `ncCheck: 'header'`: makes a nonce id from the header's digest, so that the store can remember the header. The
 * digest was found right before this, and a replay cannot change it.
 */
function standInFor({ id, issuedAt, expiresAt }: Nonce, { response }: Credentials): Nonce {
  return { id: hashHex('SHA-256', `${id}:${response.toLowerCase()}`), issuedAt, expiresAt };
}

const WORST_FIRST = ['replay', 'stale', 'next', 'first'] as const;

function toRecord(store: NonceStore, answer: unknown, earlier: ClaimRecord | undefined): ClaimRecord {
  const own = checkClaimResult(answer);
  if (!earlier) return { result: own, stores: [store] };

  // A store in memory answers "stale" for any nonce from before its own start. A shared store knows better, and wins.
  const known = store.shared && earlier.result === 'stale' ? [own] : [earlier.result];
  if (store.shared || own !== 'stale') known.push(own);
  return { result: WORST_FIRST.find((each) => known.includes(each))!, stores: [...earlier.stores, store] };
}

/**
 * Whether this store has yet to see the request. A second claim in the same place would look like a replay, and two
 * store objects may stand for one Redis. So a store is asked only if it surely differs from those that were.
 */
function mustAsk(store: NonceStore, earlier: ClaimRecord | undefined): boolean {
  if (!earlier) return true;
  const asked = earlier.stores;
  if (store.shared) return !asked.some(({ shared }) => shared);
  return (
    store instanceof MemoryStore &&
    asked.every((other) => other.shared || (other instanceof MemoryStore && other !== store))
  );
}
