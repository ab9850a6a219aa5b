// Records the use of a nonce, and says whether that use was new.
import type { NonceSettings } from '../access/login-settings.js';
import { hashHex } from '../protocol/algorithms.js';
import type { Credentials } from '../protocol/authorization.js';
import type { Nonce, OwnNonce } from '../protocol/nonce.js';
import { MemoryStore } from '../stores/memory.js';
import { type ClaimResult, type NonceStore, checkClaimResult, fromStore } from '../stores/store.js';
import type { Steps } from '../support/async.js';
import type { ClaimRecord, Claims } from './earlier-instance.js';

/** The count is claimed under every `ncCheck`, for other instances on this store and for one-use nonces. */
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

/** Why this instance refuses the use, if it does. */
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

/** A nonce of its own for one header. The digest is right by now, and no respelling changes its value. */
function standInFor({ id, issuedAt, expiresAt }: Nonce, { response }: Credentials): Nonce {
  return { id: hashHex('SHA-256', `${id}:${response.toLowerCase()}`), issuedAt, expiresAt };
}

const WORST_FIRST = ['replay', 'stale', 'next', 'first'] as const;

function toRecord(store: NonceStore, answer: unknown, earlier: ClaimRecord | undefined): ClaimRecord {
  const own = checkClaimResult(answer);
  if (!earlier) return { result: own, stores: [store] };

  // A local store calls all that is older than itself stale, so that answer yields to one that knows more.
  const known = store.shared && earlier.result === 'stale' ? [own] : [earlier.result];
  if (store.shared || own !== 'stale') known.push(own);
  return { result: WORST_FIRST.find((each) => known.includes(each))!, stores: [...earlier.stores, store] };
}

/** One request may claim once in each memory, and two store objects may well stand for the same one. */
function mustAsk(store: NonceStore, earlier: ClaimRecord | undefined): boolean {
  if (!earlier) return true;
  const asked = earlier.stores;
  if (store.shared) return !asked.some(({ shared }) => shared);
  return (
    store instanceof MemoryStore &&
    asked.every((other) => other.shared || (other instanceof MemoryStore && other !== store))
  );
}
