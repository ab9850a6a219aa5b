import type { Stats } from 'node:fs';
import { fs } from '../../support/builtins.js';
import { ourError, withCode } from '../../support/errors.js';

export const MAX_FILE_BYTES = 256 * 1024 * 1024;

export function readFile(path: string): Buffer {
  if (statFile(path).size > MAX_FILE_BYTES) throw tooLarge(path, '256 MiB');
  return withClearErrors(path, () => fs.readFileSync(path));
}

export function statFile(path: string): Stats {
  const stats = withClearErrors(path, () => fs.statSync(path));
  if (!stats.isFile()) throw ourError('BAD_FILE', `${path} is not a regular file.`);
  return stats;
}

export function withOpenFile<T>(path: string, use: (fd: number) => T): T {
  const fd = withClearErrors(path, () => fs.openSync(path, 'r'));
  try {
    return use(fd);
  } finally {
    fs.closeSync(fd);
  }
}

export function tooLarge(path: string, limit: string): Error {
  return ourError(
    'BAD_FILE',
    `${path} is larger than the limit of ${limit}. Keep that many users in a keyValue() store.`,
  );
}

const WHY: Record<string, string> = {
  ENOENT: 'it does not exist',
  EACCES: 'permission is denied',
  ERR_ACCESS_DENIED: "Node's --permission forbids it",
  ENOTDIR: 'a part of the path is not a folder',
  ELOOP: 'its symlinks form a loop',
  ENAMETOOLONG: 'its name is too long',
};

const REMEDIES: Record<string, string> = {
  EACCES: 'Run as a user who may read it.',
  ERR_ACCESS_DENIED: 'Add it to --allow-fs-read.',
};

function withClearErrors<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    if (code === undefined) throw cause;
    const remedy = REMEDIES[code] ?? 'Check the path.';
    throw withCode(
      code,
      new Error(`Cannot read ${path}: ${WHY[code] ?? 'it failed'} (${code}). ${remedy}`, { cause }),
    );
  }
}
