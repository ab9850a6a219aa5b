// Replaces a file atomically, one writer at a time.
//
// Node has no flock(). A writer puts a draft with a unique name into the folder FILE.lock, and holds the lock if
// that draft is alone there. Renaming the draft over the file commits and unlocks in one step. So anyone may
// remove a draft that looks abandoned: if its writer is alive after all, its rename fails and nothing is lost.
import { randomBytes, randomInt } from 'node:crypto';
import { basename, dirname, join, resolve } from 'node:path';
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { fs, os } from '../../../support/builtins.js';
import { ourError } from '../../../support/errors.js';
import { noteOwnEdit } from '../../files/live-file.js';
import { DENIED, syncError, writeError } from './system-errors.js';

const DRAFT_NAME = /^draft\.(\d+)\.[\da-f]{16}\.(.*)$/;
const ABANDONED_AFTER_MS = 30_000;
const GIVE_UP_AFTER_MS = 60_000;

interface Draft {
  readonly path: string;
  readonly fd: number;
}

/** The last edit of each file in this process. Edits take turns here, and so meet only other processes at the lock. */
const turns = new Map<string, Promise<unknown>>();

/** `makeContent` runs under the lock. If it throws or gives nothing, the file stays as it was. */
export async function replaceFile(path: string, makeContent: () => Buffer | undefined): Promise<void> {
  const start = (): Promise<void> => replaceUnderLock(path, makeContent);
  const turn = (turns.get(path) ?? Promise.resolve()).then(start, start);
  turns.set(path, turn);
  try {
    await turn;
  } catch (error) {
    throw writeError(path, error);
  } finally {
    if (turns.get(path) === turn) turns.delete(path);
  }
}

async function replaceUnderLock(path: string, makeContent: () => Buffer | undefined): Promise<void> {
  // An edit blocks the event loop while it runs, so this lets requests be served between two edits.
  await setImmediate();
  const target = followLinks(path);
  const folder = `${target}.lock`;
  let draft: Draft | undefined;
  try {
    draft = await lock(folder);
    if (!fill(draft, target, makeContent)) return;
    fs.renameSync(draft.path, target);
  } finally {
    // The next edit clears a lock that stays behind, so a failure here must not hide how this edit ended.
    ignoreErrors(() => draft && fs.rmSync(draft.path, { force: true }));
    ignoreErrors(() => fs.rmdirSync(folder));
  }
  noteOwnEdit();
  try {
    // Not every system can sync a folder.
    unless(['EISDIR', 'EPERM', 'EACCES', 'EINVAL', 'ENOTSUP', DENIED], () =>
      withFolder(dirname(target), fs.fsyncSync),
    );
  } catch (error) {
    throw syncError(path, error);
  }
}

/** Writes the draft and closes it. Gives false if there is nothing to write. */
function fill({ fd }: Draft, target: string, makeContent: () => Buffer | undefined): boolean {
  try {
    const content = makeContent();
    if (!content) return false;
    fs.writeFileSync(fd, content);
    copyPermissions(target, fd);
    unless([DENIED], () => fs.fsyncSync(fd));
    return true;
  } finally {
    fs.closeSync(fd);
  }
}

function ignoreErrors(action: () => void): void {
  try {
    action();
  } catch {
    // The caller says why this does no harm.
  }
}

function removeIfEmpty(folder: string): void {
  unless(['ENOENT', 'ENOTEMPTY', 'EEXIST', 'EPERM'], () => fs.rmdirSync(folder));
}

function withFolder(folder: string, use: (fd: number) => void): void {
  const fd = fs.openSync(folder, fs.constants.O_RDONLY | fs.constants.O_DIRECTORY | fs.constants.O_NOFOLLOW);
  try {
    use(fd);
  } finally {
    fs.closeSync(fd);
  }
}

/** Gives the lock folder the rights of its parent, so that the app's user can clear a lock that root left behind. */
function makeLockFolder(folder: string): void {
  if (!unless(['EEXIST'], () => (fs.mkdirSync(folder), true))) return;
  const { mode, uid, gid } = fs.statSync(dirname(folder));
  unless(['ENOENT', 'EPERM', 'EISDIR', 'EINVAL', 'ENOTSUP', 'EACCES', DENIED], () =>
    withFolder(folder, (fd) => {
      fs.fchmodSync(fd, (mode & 0o7777) | 0o700);
      fs.fchownSync(fd, process.getuid?.() === 0 ? uid : -1, gid);
    }),
  );
}

/** Like realpath, but the last link may point to a file that does not exist yet. */
function followLinks(path: string): string {
  const real = unless(['ENOENT'], () => fs.realpathSync.native(path));
  if (real !== undefined) return real;
  const parent = fs.realpathSync.native(dirname(path));
  const link = unless(['ENOENT', 'EINVAL'], () => fs.readlinkSync(path));
  return link === undefined ? join(parent, basename(path)) : followLinks(resolve(parent, link));
}

async function lock(folder: string): Promise<Draft> {
  const name = `draft.${process.pid}.${randomBytes(8).toString('hex')}.${encodeURIComponent(os.hostname())}`;
  const path = join(folder, name);
  for (const deadline = Date.now() + GIVE_UP_AFTER_MS; Date.now() < deadline; await sleep(randomInt(5, 50))) {
    makeLockFolder(folder);
    if (fs.lstatSync(folder, { throwIfNoEntry: false })?.isDirectory() === false) {
      throw ourError('BAD_FILE', `${folder} is in the way of the lock. Remove it.`);
    }
    // The last writer may have removed the folder since, or have died before it set the folder's rights.
    const fd = unless(['ENOENT', 'EACCES'], () => fs.openSync(path, 'wx', 0o600));
    if (fd === undefined) {
      removeIfEmpty(folder);
      continue;
    }

    const others = fs.readdirSync(folder).filter((other) => other !== name && DRAFT_NAME.test(other));
    if (others.length === 0) return { path, fd };
    fs.closeSync(fd);
    fs.rmSync(path, { force: true });
    for (const other of others)
      if (isAbandoned(folder, other)) fs.rmSync(join(folder, other), { force: true });
  }
  throw ourError(
    'FILE_LOCKED',
    `Other edits have held ${folder} for a minute. Try again later, or remove it if none is running.`,
  );
}

function isAbandoned(folder: string, name: string): boolean {
  const changedAt = fs.lstatSync(join(folder, name), { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
  if (Date.now() - changedAt > ABANDONED_AFTER_MS) return true;
  const [, pid, host] = DRAFT_NAME.exec(name)!;
  if (host !== encodeURIComponent(os.hostname())) return false;
  try {
    return !process.kill(Number(pid), 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}

function copyPermissions(target: string, fd: number): void {
  const old = fs.statSync(target, { throwIfNoEntry: false });
  if (!old) return;
  if (!old.isFile()) throw ourError('BAD_FILE', `${target} is not a regular file.`);
  // A rename would go through even for a read-only file.
  fs.accessSync(target, fs.constants.W_OK);
  const { uid, gid, mode } = fs.fstatSync(fd);
  if (uid !== old.uid || gid !== old.gid) {
    const kept = unless(['EPERM'], () => (fs.fchownSync(fd, old.uid, old.gid), true));
    if (!kept)
      throw ourError(
        'SETUP',
        `Cannot keep the owner and group of ${target}. Run this as its owner or as root.`,
      );
  }
  if (mode !== old.mode) fs.fchmodSync(fd, old.mode & 0o7777);
}

/** Gives nothing if `action` fails with one of these codes. */
function unless<T>(codes: string[], action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (codes.includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
}
