// One request may pass several instances. Its count can be claimed once and its body read once, so each instance
// leaves the facts on the request for the next, which judges them by its own rules.
import type { OwnNonce } from '../protocol/nonce.js';
import type { BodyDigest } from '../request/held-body.js';
import type { ClaimResult, NonceStore } from '../stores/store.js';
import { ourError } from '../support/errors.js';

export interface ClaimRecord {
  readonly result: ClaimResult;
  /** Where it was made. */
  readonly stores: readonly NonceStore[];
}

export interface Claims {
  readonly count: ClaimRecord;
  /** Only under `ncCheck: 'header'`. */
  readonly header: ClaimRecord | undefined;
}

export interface Receipt {
  /** Names the realm, the nonce and the count. */
  readonly header: string;
  readonly arrivedAt: number;
  readonly body: BodyDigest | undefined;
  /** The one that the session key came from. */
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

/** The earlier instance issued the nonce, so a binding that it did not apply cannot be checked afterwards. */
export function inheritNonce(receipt: Receipt, binding: string | undefined): OwnNonce {
  if (binding === undefined || binding === receipt.binding) return receipt.nonce;
  throw ourError(
    'SETUP',
    'digestAuth: an earlier digestAuth() on this route needs the same nonceFormat.bindTo as this one.',
  );
}
