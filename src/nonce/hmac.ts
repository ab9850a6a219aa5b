import { hash } from 'node:crypto';

const BLOCK_BYTES = 64;
const HASH_BYTES = 32;

/**
 * HMAC-SHA-256 (RFC 2104) in hex. It gives the bytes of `createHmac()`, whose object costs more than its hashing:
 * about 7% of challenges a second over HTTP on Node 24.
 */
export function hmacWith(secret: Uint8Array): (message: string) => string {
  const key = Buffer.alloc(BLOCK_BYTES);
  key.set(secret.length > BLOCK_BYTES ? hash('sha256', secret, 'buffer') : secret);

  function padded(pad: number, room: number): Buffer {
    const bytes = Buffer.alloc(BLOCK_BYTES + room);
    bytes.set(key.map((byte) => byte ^ pad));
    return bytes;
  }
  const outer = padded(0x5c, HASH_BYTES);
  let inner = padded(0x36, 0);

  return (message) => {
    const length = Buffer.byteLength(message);
    if (inner.length !== BLOCK_BYTES + length) inner = padded(0x36, length);
    inner.write(message, BLOCK_BYTES);
    outer.write(hash('sha256', inner, 'binary'), BLOCK_BYTES, 'latin1');
    return hash('sha256', outer);
  };
}
