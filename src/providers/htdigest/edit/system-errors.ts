// A failed write, in words that say what to do.
import { dirname } from 'node:path';
import { withCode } from '../../../support/errors.js';

/** The code of Node's permission model, which also forbids fchmod(), fchown() and fsync() outright. */
export const DENIED = 'ERR_ACCESS_DENIED';

const IN_ITS_FOLDER = 'An edit writes a new file beside the old one and renames it';

function advice(code: string, syscall: string | undefined, path: string): string {
  switch (code) {
    case DENIED:
      return (
        `Node's --permission forbids it. Give --allow-fs-read and --allow-fs-write the folder ${dirname(path)}. ` +
        "That flag never lets an edit restore a mode or an owner, so also give the file mode 600 and this process's user and group"
      );
    case 'EBUSY':
    case 'EXDEV':
      return `it is a mount point. ${IN_ITS_FOLDER}, so mount its folder and not the file alone`;
    case 'EROFS':
      return `its file system is read-only. ${IN_ITS_FOLDER}, so mount its folder for writing, or edit it where it comes from`;
    case 'EACCES':
    case 'EPERM':
      if (syscall === 'access') return 'the file is read-only. Make it writable, or run as its owner';
      return `permission is denied in ${dirname(path)}. ${IN_ITS_FOLDER}, so run as a user who may write to that folder`;
    case 'ENOSPC':
    case 'EDQUOT':
    case 'EFBIG':
      return 'there is no room. Free some space, or raise the quota or the limit on file size';
    case 'ENOENT':
      if (syscall === 'rename') return 'the edit took so long that another took over its lock. Try again';
      return 'its folder is missing: no such file or directory. Create the folder first';
    case 'ENOTDIR':
    case 'ELOOP':
    case 'ENAMETOOLONG':
      return 'the path is too long, loops, or leads through a file. Check it';
    default:
      return 'the system refused. Check the disk and the path, and try again';
  }
}

/** Rewords an error of the file system. Any other error is given back as it is. */
export function writeError(path: string, cause: unknown): unknown {
  const { code, syscall } = cause as NodeJS.ErrnoException;
  if (!code || (!syscall && code !== DENIED)) return cause;
  const message = `Cannot change ${path}: ${advice(code, syscall, path)} (${code}). Nothing was changed.`;
  return withCode(code, new Error(message, { cause }));
}

/** For a failure after the new file has taken the old one's place. */
export function syncError(path: string, cause: unknown): Error {
  const { code = 'EIO' } = cause as NodeJS.ErrnoException;
  const message = `${path} was changed, but its folder could not be synced (${code}), so a power cut could undo the change. Check the disk.`;
  return withCode(code, new Error(message, { cause }));
}
