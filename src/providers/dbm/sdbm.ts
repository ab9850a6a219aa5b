// .pag: pages of 1024 bytes. A page starts with a count n and n offsets, 16 bits each. Keys and values alternate
//       and fill the page from its end.
// .dir: a bit for each node of a binary tree, set if the node's page was split. A key's hash, from its lowest bit
//       on, is the way down the tree, and the bits that were used are its page number.
import { BinaryFile, type Pair, asEitherChar } from './binary.js';

const PAGE_SIZE = 1024;
const DIR_BLOCK_SIZE = 4096;

export function* readSdbm(dir: Buffer, pag: Buffer, path: string): Generator<Pair> {
  const file = new BinaryFile(pag, path, 'SDBM');
  file.expect(pag.length % PAGE_SIZE === 0 && dir.length % DIR_BLOCK_SIZE === 0, 'it ends inside a block');

  const nodes = [{ node: 0, page: 0, depth: 0 }];
  let unread = 0;
  for (let at = 0; at < pag.length; at += PAGE_SIZE) unread += file.uint(at, 2);

  for (let next = nodes.pop(); next && (pag.length > 0 || dir.length > 0); next = nodes.pop()) {
    const { node, page, depth } = next;
    const start = page * PAGE_SIZE;
    const count = file.uint(start, 2);
    if (((dir[Math.floor(node / 8)] ?? 0) >> (node % 8)) & 1) {
      nodes.push({ node: 2 * node + 1, page, depth: depth + 1 });
      nodes.push({ node: 2 * node + 2, page: page + 2 ** depth, depth: depth + 1 });
      continue;
    }

    file.expect(count % 2 === 0, 'a key has no value');
    unread -= count;
    let end = PAGE_SIZE;
    for (let item = 1; item < count; item += 2) {
      const keyAt = file.uint(start + 2 * item, 2);
      const valueAt = file.uint(start + 2 * item + 2, 2);
      file.expect(2 * count + 2 <= valueAt && valueAt <= keyAt && keyAt <= end, 'a page is out of order');
      const key = file.slice(start + keyAt, end - keyAt);
      file.expect(
        asEitherChar(key).some((chars) => hash(chars) % 2 ** depth === page),
        'a key is on the wrong page',
      );
      yield [key, file.slice(start + valueAt, keyAt - valueAt)];
      end = valueAt;
    }
  }
  file.expect(unread === 0, 'the .dir file does not lead to every page');
}

function hash(chars: Iterable<number>): number {
  let value = 0;
  for (const char of chars) value = (Math.imul(value, 65599) + char) >>> 0;
  return value;
}
