// The nonce issuer. A nonce carries its own date and signature, so sending a challenge stores nothing.
//
//   nonce = encode(head) + encode(first 16 bytes of HMAC-SHA-256(secret, encode(head), realm, binding))
//   head  = issue time in ms (float64) + lifetime in s (float32) + 4 random bytes
//
// The binding is the text that the app's `bindTo` gives. The HMAC covers a JSON list, which holds the head as text of a
// fixed length, so each nonce has only one valid spelling.
import { randomInt } from 'node:crypto';
import { safeEqual } from './digest.js';
import { type Signer, hmacWith } from './hmac.js';
import { detach, isAscii } from './text.js';

/** A nonce whose signature has been checked. Times are milliseconds since 1970 and may have a fraction. */
export interface Nonce {
  /** The nonce as sent: at most 64 letters, digits, `-` and `_`. */
  readonly id: string;
  readonly issuedAt: number;
  /** When the nonce expires, or `Infinity` if it never does. The nonce holds this, so all instances agree on it. */
  readonly expiresAt: number;
}

/** A nonce as our issuer has read it. */
export interface OwnNonce extends Nonce {
  readonly oneUse: boolean;
  /** The issuer that checked the signature. It is unset under `bindTo`, where each request needs a new check. */
  readonly checkedBy: object | undefined;
}

export type NonceEncoding = 'hex' | 'base64url';

export interface IssuerSettings {
  /** The first secret signs, and all of them verify. A function gives a single secret that may change. */
  readonly secrets: readonly Uint8Array[] | (() => Uint8Array);
  readonly realm: string;
  /** In seconds. Below 0, a nonce never expires. At 0, it can be used once. */
  readonly lifetime: number;
  readonly encoding: NonceEncoding;
  /** Finds a nonce that was read before, which saves computing its HMAC again. */
  readonly recall: ((id: string) => OwnNonce | undefined) | undefined;
}

const HALF_BYTES = 16;
const HALF_LENGTH = { hex: 32, base64url: 22 };
const MESSAGE_START = '["digest-auth nonce 1","';
const ONE_USE_LIFETIME_MS = 300_000;
/** How far ahead the clock of the process that issued a nonce may be. */
export const MAX_SKEW_MS = 30_000;
const RECENT_NONCES = 256;

/** Whether this could be a nonce of ours for some realm, in either encoding. */
export function hasNonceLength(id: string): boolean {
  return id.length === 2 * HALF_LENGTH.hex || id.length === 2 * HALF_LENGTH.base64url;
}

export class NonceIssuer {
  readonly #settings: IssuerSettings;
  readonly #head = Buffer.alloc(HALF_BYTES);
  readonly #unboundEnd: string;
  #signers: readonly Signer[];
  #secret: Uint8Array | undefined;
  /** The nonces that were issued last. Most clients answer at once, and a nonce found here needs no second HMAC. */
  readonly #recent = new Array<OwnNonce | undefined>(RECENT_NONCES);

  constructor(settings: IssuerSettings) {
    const { secrets } = (this.#settings = settings);
    this.#unboundEnd = messageEnd(settings.realm, null);
    this.#signers =
      typeof secrets === 'function' ? [] : secrets.map((secret) => hmacWith(secret, MESSAGE_START));
  }

  issue(issuedAt: number, binding: string | undefined): string {
    const { lifetime, encoding } = this.#settings;
    this.#head.writeDoubleBE(issuedAt, 0);
    this.#head.writeFloatBE(lifetime, 8);
    this.#head.writeUInt32BE(randomInt(2 ** 32), 12);
    const head = this.#head.toString(encoding);
    const id = head + this.#sign(this.#currentSigners()[0]!, head, binding);
    if (binding === undefined) this.#recent[slotOf(id)] = this.#fromHead(id, binding);
    return id;
  }

  /** Gives the nonce if we signed it, for this realm and binding. It may have expired. */
  read(id: string, binding: string | undefined): OwnNonce | undefined {
    if (binding !== undefined) return this.#verify(id, binding);
    const recent = this.#recent[slotOf(id)];
    if (recent?.id === id) return recent;
    const known = this.#settings.recall?.(id);
    return known?.checkedBy === this ? known : this.#verify(id, binding);
  }

  /** Whether the nonce is still valid. It carries a lifetime of its own, and the shorter of that and ours applies. */
  inDate({ issuedAt, expiresAt }: Nonce, now: number): boolean {
    const age = now - issuedAt;
    return now <= expiresAt && age <= lifetimeMs(this.#settings.lifetime) && age >= -MAX_SKEW_MS;
  }

  /** The issue time that is written in a nonce, without any check of its signature. It serves only a warning. */
  claimedTime(id: string): number | undefined {
    const { encoding } = this.#settings;
    const head = Buffer.from(id.slice(0, HALF_LENGTH[encoding]), encoding);
    return head.length === HALF_BYTES ? head.readDoubleBE(0) : undefined;
  }

  #verify(id: string, binding: string | undefined): OwnNonce | undefined {
    const { encoding } = this.#settings;
    if (id.length !== 2 * HALF_LENGTH[encoding] || !isAscii(id)) return undefined;
    const head = id.slice(0, HALF_LENGTH[encoding]);
    const signature = id.slice(HALF_LENGTH[encoding]);
    const isSigned = (signer: Signer): boolean => safeEqual(this.#sign(signer, head, binding), signature);
    if (!this.#currentSigners().some(isSigned)) return undefined;

    this.#head.write(head, encoding);
    // The store keeps the id, so it gets a copy. A slice would keep the whole header in memory.
    return this.#fromHead(detach(id), binding);
  }

  #fromHead(id: string, binding: string | undefined): OwnNonce {
    const issuedAt = this.#head.readDoubleBE(0);
    const lifetime = this.#head.readFloatBE(8);
    return {
      id,
      issuedAt,
      expiresAt: issuedAt + lifetimeMs(lifetime),
      oneUse: lifetime === 0,
      checkedBy: binding === undefined ? this : undefined,
    };
  }

  #sign(signer: Signer, head: string, binding: string | undefined): string {
    const { realm, encoding } = this.#settings;
    const end = binding === undefined ? this.#unboundEnd : messageEnd(realm, binding);
    const hex = signer(head, end).slice(0, HALF_LENGTH.hex);
    return encoding === 'hex' ? hex : Buffer.from(hex, 'hex').toString(encoding);
  }

  #currentSigners(): readonly Signer[] {
    const { secrets } = this.#settings;
    const secret = typeof secrets === 'function' ? secrets() : undefined;
    if (secret && secret !== this.#secret)
      [this.#secret, this.#signers] = [secret, [hmacWith(secret, MESSAGE_START)]];
    return this.#signers;
  }
}

function messageEnd(realm: string, binding: string | null): string {
  return `",${JSON.stringify(realm)},${JSON.stringify(binding)}]`;
}

/** Chooses a nonce's place among the recent ones from two characters of its signature. Any text gets a valid place. */
function slotOf(id: string): number {
  return (id.charCodeAt(40) * 23 + id.charCodeAt(41)) % RECENT_NONCES || 0;
}

function lifetimeMs(seconds: number): number {
  if (seconds < 0) return Infinity;
  return seconds === 0 ? ONE_USE_LIFETIME_MS : seconds * 1000;
}
