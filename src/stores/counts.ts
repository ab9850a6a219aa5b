// The counts that one nonce has been used with, as bits in a ring of fixed size.
import { type ClaimResult, WINDOW_BLOCKS } from './store.js';

/** WINDOW_BLOCKS words of 32 counts each, and then the number of the newest block. Redis keeps the same list. */
export type Counts = number[];

export function firstCount(count: number): Counts {
  const counts = [0, 0, 0, 0, 0, count >>> 5];
  addCount(counts, count);
  return counts;
}

export function addCount(counts: Counts, count: number): ClaimResult {
  const newest = counts[WINDOW_BLOCKS]!;
  const block = count >>> 5;
  if (block <= newest - WINDOW_BLOCKS) return 'stale';
  if (block > newest) {
    const entering = Math.min(block - newest, WINDOW_BLOCKS);
    for (let i = 0; i < entering; i++) counts[(block - i) % WINDOW_BLOCKS] = 0;
    counts[WINDOW_BLOCKS] = block;
  }
  const slot = block % WINDOW_BLOCKS;
  const bit = 1 << (count & 31);
  if (counts[slot]! & bit) return 'replay';
  counts[slot]! |= bit;
  return 'next';
}
