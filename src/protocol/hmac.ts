import { hash } from 'node:crypto';

const BLOCK_BYTES = 64;
const HASH_BYTES = 32;

/** Signs `start`, `middle` and `end` as one message. `middle` is ASCII, and the only part that changes often. */
export type Signer = (middle: string, end: string) => string;

/**
 * HMAC-SHA-256 (RFC 2104) in hex, with the same result as `createHmac()`. That function's object costs more than the
 * hashing does: with it, Node 24 serves about 8% fewer challenges a second.
 */
export function hmacWith(secret: Uint8Array, start: string): Signer {
  const key = secret.length > BLOCK_BYTES ? hash('sha256', secret, 'buffer') : Uint8Array.from(secret);

  function padded(pad: number, rest: string): Buffer {
    const bytes = Buffer.alloc(BLOCK_BYTES + Buffer.byteLength(rest));
    for (let i = 0; i < BLOCK_BYTES; i++) bytes[i] = (key[i] ?? 0) ^ pad;
    bytes.write(rest, BLOCK_BYTES);
    return bytes;
  }
  const outer = padded(0x5c, ' '.repeat(HASH_BYTES));
  const middleAt = BLOCK_BYTES + Buffer.byteLength(start);
  let last: { length: number; end: string; inner: Buffer } | undefined;

  return (middle, end) => {
    if (last?.end !== end || last.length !== middle.length)
      last = { length: middle.length, end, inner: padded(0x36, start + middle + end) };
    last.inner.write(middle, middleAt, 'latin1');
    outer.write(hash('sha256', last.inner, 'binary'), BLOCK_BYTES, 'latin1');
    return hash('sha256', outer);
  };
}
