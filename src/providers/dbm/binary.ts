// What the DBM readers share. They follow a file's own index, as its library does, and never scan for records, because
// deleted ones stay in the file as bytes. These formats have no checksum, so the readers notice damage by checking each
// key against its place in the index.
import { ourError } from '../../support/errors.js';

export type Pair = readonly [key: Buffer, value: Buffer];

export class BinaryFile {
  readonly size: number;
  readonly #bytes: Buffer;
  readonly #name: string;
  readonly #bigEndian: boolean;
  #unclaimed: number;

  constructor(bytes: Buffer, path: string, format: string, bigEndian = false) {
    this.size = this.#unclaimed = bytes.length;
    this.#bytes = bytes;
    this.#name = `${path} is a damaged or truncated ${format} file`;
    this.#bigEndian = bigEndian;
  }

  expect(condition: boolean, fault: string): void {
    if (!condition) throw ourError('BAD_FILE', `${this.#name}: ${fault}. Restore it or build it again.`);
  }

  uint(offset: number, length: 1 | 2 | 4): number {
    this.#inside(offset, length);
    return this.#bigEndian ? this.#bytes.readUIntBE(offset, length) : this.#bytes.readUIntLE(offset, length);
  }

  slice(offset: number, length: number): Buffer {
    this.#inside(offset, length);
    return this.#bytes.subarray(offset, offset + length);
  }

  /** Like slice(), for parts that never overlap. Together they cannot be larger than the file, which ends any loop. */
  claim(offset: number, length: number): Buffer {
    this.expect((this.#unclaimed -= length) >= 0, 'its parts overlap or form a loop');
    return this.slice(offset, length);
  }

  #inside(offset: number, length: number): void {
    this.expect(offset >= 0 && length >= 0 && offset + length <= this.size, 'it points outside itself');
  }
}

/**
 * The key as signed and as unsigned bytes. SDBM and GDBM hash C's `char`, which is signed on x86 and unsigned on ARM.
 */
export function asEitherChar(key: Buffer): (Uint8Array | Int8Array)[] {
  return [new Int8Array(key.buffer, key.byteOffset, key.length), key];
}
