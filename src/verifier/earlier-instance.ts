// One request may pass several instances of digestAuth(), but its nonce count can be claimed only once, and its body
// read only once. So each instance leaves a receipt on the request, and the next one judges that by its own rules.
import type { OwnNonce } from '../protocol/nonce.js';
import type { BodyDigest } from '../request/held-body.js';
import type { ClaimResult, NonceStore } from '../stores/store.js';
import { ourError } from '../support/errors.js';

export interface ClaimRecord {
  readonly result: ClaimResult;
  /** The stores in which the count has been claimed. */
  readonly stores: readonly NonceStore[];
}

export interface Claims {
  readonly count: ClaimRecord;
  /** The claim of the header as a whole, which only `ncCheck: 'header'` makes. */
  readonly header: ClaimRecord | undefined;
}

export interface Receipt {
  /** The Authorization header that this receipt is for. */
  readonly header: string;
  readonly arrivedAt: number;
  readonly body: BodyDigest | undefined;
  /** The cnonce that the key of a -sess algorithm was made with. */
  readonly cnonce: string;
  readonly nonce: OwnNonce;
  readonly binding: string | undefined;
  readonly claims: Claims;
}

// Registered, so that the ESM and CommonJS builds agree on it. The number changes with the shape.
const RECEIPT = Symbol.for('express-digest-auth.receipt.2');

type Carrier = object & { [RECEIPT]?: Receipt };

export function findReceipt(req: Carrier, header: string): Receipt | undefined {
  const receipt = req[RECEIPT];
  return receipt?.header === header ? receipt : undefined;
}

export function leaveReceipt(req: Carrier, receipt: Receipt): void {
  req[RECEIPT] = receipt;
}

/**
 * Gives the nonce that the earlier instance checked. It throws if only this instance has a `bindTo`, or another one,
 * because the nonce was not signed for that.
 */
export function inheritNonce(receipt: Receipt, binding: string | undefined): OwnNonce {
  if (binding === undefined || binding === receipt.binding) return receipt.nonce;
  throw ourError(
    'SETUP',
    'digestAuth: an earlier digestAuth() on this route needs the same nonceFormat.bindTo as this one.',
  );
}
