// .pag: pages of 1024 bytes. A page starts with a count n and n offsets, 16 bits each. Keys and values alternate
//       and fill the page from its end.
// .dir: a bit for each node of a binary tree, set if the node's page was split. A key's hash, from its lowest bit
//       on, is the way down the tree, and the bits that were used are its page number.
import { fs } from '../../support/builtins.js';
import { MAX_FILE_BYTES, statFile, tooLarge, withOpenFile } from '../files/read.js';
import { BinaryFile, type Pair, asEitherChar } from './binary.js';

const PAGE_SIZE = 1024;
const DIR_BLOCK_SIZE = 4096;

const MAX_SPARSE_BYTES = 8 * 1024 ** 3;
const PAGES_AT_A_TIME = 1024;

export interface Pages {
  /** The size of the whole file in bytes. */
  readonly size: number;
  /** The pages that hold any item, by their number. */
  readonly used: ReadonlyMap<number, Buffer>;
}

/** A .pag file is mostly holes, so only its pages in use are kept. */
export function readPages(path: string): Pages {
  if (statFile(path).size > MAX_SPARSE_BYTES) throw tooLarge(path, '8 GiB');
  const used = new Map<number, Buffer>();
  const batch = Buffer.alloc(PAGES_AT_A_TIME * PAGE_SIZE);
  return withOpenFile(path, (fd) => {
    for (let size = 0; ;) {
      const length = fs.readSync(fd, batch, 0, batch.length, size);
      for (let at = 0; at + PAGE_SIZE <= length; at += PAGE_SIZE) {
        if (batch.readUInt16LE(at) !== 0)
          used.set((size + at) / PAGE_SIZE, Buffer.from(batch.subarray(at, at + PAGE_SIZE)));
      }
      if (used.size * PAGE_SIZE > MAX_FILE_BYTES) throw tooLarge(path, '256 MiB in use');
      size += length;
      if (length === 0 || length % PAGE_SIZE !== 0) return { size, used };
    }
  });
}

export function* readSdbm(dir: Buffer, { size, used }: Pages, path: string): Generator<Pair> {
  const whole = new BinaryFile(dir, path, 'SDBM');
  whole.expect(size % PAGE_SIZE === 0 && dir.length % DIR_BLOCK_SIZE === 0, 'it ends inside a block');

  const nodes = [{ node: 0, page: 0, depth: 0 }];
  let unread = used.size;
  for (let next = nodes.pop(); next && (size > 0 || dir.length > 0); next = nodes.pop()) {
    const { node, page, depth } = next;
    whole.expect(page * PAGE_SIZE < size, 'it points outside itself');
    if (((dir[Math.floor(node / 8)] ?? 0) >> (node % 8)) & 1) {
      nodes.push({ node: 2 * node + 1, page, depth: depth + 1 });
      nodes.push({ node: 2 * node + 2, page: page + 2 ** depth, depth: depth + 1 });
      continue;
    }

    const bytes = used.get(page);
    if (!bytes) continue;
    unread--;
    const file = new BinaryFile(bytes, path, 'SDBM');
    const count = file.uint(0, 2);
    file.expect(count % 2 === 0, 'a key has no value');
    let end = PAGE_SIZE;
    for (let item = 1; item < count; item += 2) {
      const keyAt = file.uint(2 * item, 2);
      const valueAt = file.uint(2 * item + 2, 2);
      file.expect(2 * count + 2 <= valueAt && valueAt <= keyAt && keyAt <= end, 'a page is out of order');
      const key = file.slice(keyAt, end - keyAt);
      file.expect(
        asEitherChar(key).some((chars) => hash(chars) % 2 ** depth === page),
        'a key is on the wrong page',
      );
      yield [key, file.slice(valueAt, keyAt - valueAt)];
      end = valueAt;
    }
  }
  whole.expect(unread === 0, 'the .dir file does not lead to every page');
}

function hash(chars: Iterable<number>): number {
  let value = 0;
  for (const char of chars) value = (Math.imul(value, 65599) + char) >>> 0;
  return value;
}
