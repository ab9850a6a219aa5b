// An auth-int body while it waits for the verdict.
import { type Hash, createHash } from 'node:crypto';
import { type HashName, OPENSSL_NAMES, hashHex } from '../protocol/algorithms.js';
import { ourError } from '../support/errors.js';

export interface BodyDigest {
  readonly hash: string;
  readonly length: number;
}

export function digestOf(body: Uint8Array, hash: HashName): BodyDigest {
  return { hash: hashHex(hash, body), length: body.length };
}

/**
 * Why a body cannot be checked: it is over `bodyLimit`, `bodyMemory` is used up, or the body never reaches us, as under
 * forward auth.
 */
export type BodyFault = 'too-large' | 'no-room' | 'out-of-reach';

/** The limit for one body, and the bytes that are still free for all waiting bodies of one instance. */
export interface BodyRoom {
  readonly limit: number;
  free: number;
}

const SMALLEST_BLOCK = 256;
const LARGEST_BLOCK = 16 * 1024;

/** Chunks are copied into blocks, because each chunk is an object that may cost far more than its bytes. */
export class HeldBody {
  readonly #room: BodyRoom;
  readonly #hash: Hash;
  #blocks: Buffer[] = [];
  /** The number of free bytes in the last block. */
  #unused = 0;
  #length = 0;
  #charged = 0;

  constructor(room: BodyRoom, hash: HashName) {
    this.#room = room;
    this.#hash = createHash(OPENSSL_NAMES[hash]);
  }

  get length(): number {
    return this.#length;
  }

  /**
   * Says why `more` bytes would not fit. It reserves nothing, so a client cannot take room by only announcing a length.
   */
  faultWith(more: number): BodyFault | undefined {
    if (this.#length + more > this.#room.limit) return 'too-large';
    return more > this.#room.free ? 'no-room' : undefined;
  }

  add(chunk: Uint8Array): BodyFault | undefined {
    const fault = this.faultWith(chunk.length);
    if (fault) return fault;
    this.#room.free -= chunk.length;
    this.#charged += chunk.length;
    this.#length += chunk.length;
    this.#hash.update(chunk);

    for (let rest = chunk; rest.length > 0;) {
      if (this.#unused === 0) {
        this.#unused = Math.min(Math.max(this.#length, SMALLEST_BLOCK), LARGEST_BLOCK);
        this.#blocks.push(Buffer.alloc(this.#unused));
      }
      const block = this.#blocks.at(-1)!;
      const part = rest.subarray(0, this.#unused);
      block.set(part, block.length - this.#unused);
      this.#unused -= part.length;
      rest = rest.subarray(part.length);
    }
    return undefined;
  }

  digest(): BodyDigest {
    return { hash: this.#hash.digest('hex'), length: this.#length };
  }

  /** Hands the bytes over. They count against `bodyMemory` until `release()`. */
  take(): Buffer[] {
    const blocks = this.#blocks;
    this.#blocks = [];
    return blocks.map((block) =>
      block === blocks.at(-1) ? block.subarray(0, block.length - this.#unused) : block,
    );
  }

  release(): void {
    this.#room.free += this.#charged;
    this.#charged = 0;
    this.#blocks = [];
  }
}

export function readTooEarly(): Error {
  return ourError(
    'SETUP',
    'digestAuth: auth-int needs the raw body, but something else has started to read it. ' +
      'Mount digestAuth() first, before express.json() and other body parsers.',
  );
}

export function abortedUpload(): Error {
  return Object.assign(ourError('UPLOAD_ABORTED', 'digestAuth: the client aborted the upload.'), {
    status: 400,
  });
}
