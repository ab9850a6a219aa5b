import { findAlgorithm } from '../../protocol/algorithms.js';
import { checkKeys, checkPath } from '../../support/arguments.js';
import { show, usageError } from '../../support/errors.js';
import { fileProvider } from '../files/file-provider.js';
import { TextFile } from '../files/lines.js';
import { liveFile } from '../files/live-file.js';
import type { AnyHostProvider } from '../provider.js';
import { readUsers } from './reader.js';

/** Options of `htdigestFile()`. */
export interface HtdigestOptions {
  /** What the 64-digit hashes in the file are. Default: `'SHA-256'`. */
  longHash?: 'SHA-256' | 'SHA-512-256' | undefined;
}

/**
 * A provider over an htdigest file. It reads the file now, and sees later changes within a second. Without options, it
 * is the same as giving the path itself as `provider`.
 *
 * @example
 * const provider = htdigestFile('.digest_pw', { longHash: 'SHA-512-256' });
 */
export function htdigestFile(path: string | URL, options: HtdigestOptions = {}): AnyHostProvider {
  const { longHash = 'SHA-256' } = checkKeys('htdigestFile: options', options, ['longHash']);
  const long = findAlgorithm(longHash);
  if (!long || long.session || long.hash === 'MD5') {
    const remedy = 'Name the hash of the 64-digit lines.';
    throw usageError('htdigestFile: longHash', "'SHA-256' or 'SHA-512-256'", show(longHash), remedy);
  }
  const file = checkPath('htdigestFile: path', path);
  return fileProvider(
    file,
    liveFile('users', file, (bytes, findings) => readUsers(new TextFile(bytes, file), long.hash, findings)),
  );
}
