// The database, its journal (-wal) and the journal's index (-shm), as the file system sees them.
import type { Stats } from 'node:fs';
import { fs } from '../../support/builtins.js';
import { NOT_OURS, Replaced } from './errors.js';
import { APPLICATION_ID } from './format.js';

const APPLICATION_ID_AT = 68;

/**
 * By device and inode. Closing any descriptor of a file drops all of this process's locks on it, those of the app's
 * own database included. So ours stay open for as long as the file has a name.
 */
const descriptors = new Map<string, number>();

export interface Sight {
  readonly inode: number;
  /** The time of the last write to the database itself, which only a checkpoint should make. */
  readonly changed: number;
  readonly journalBytes: number;
}

const stat = (path: string): Stats | undefined => fs.statSync(path, { throwIfNoEntry: false });

export class Files {
  /** With symlinks resolved, as SQLite names the journal after it. */
  readonly path: string;
  readonly #paths: readonly string[];
  #inodes: (number | undefined)[];

  /** Makes the file if it is missing. Someone else's is refused before SQLite, which might recover it, sees it. */
  constructor(given: string) {
    const existed = stat(given) !== undefined;
    const fd = descriptorOf(given);
    this.path = fs.realpathSync(given);
    this.#paths = [given, `${this.path}-wal`, `${this.path}-shm`];
    const [index, journal] = [stat(this.#paths[2]!), stat(this.#paths[1]!)];
    const { ino, size } = fs.fstatSync(fd);
    if (size > 0 && !hasOurMark(fd)) throw new Error(NOT_OURS);

    this.#inodes = [ino, journal?.ino, index?.ino];
    // What a deleted database or journal has left behind.
    if (size === 0 || !journal) this.discardJournal();
    if (size === 0 && journal && existed) {
      this.removeIfEmptied();
      throw new Replaced();
    }
    for (const path of this.#paths) if (isOpenToOthers(path)) fs.chmodSync(path, 0o600);
  }

  /** Once SQLite has opened all three, and made those that were missing. */
  noteOpened(): void {
    this.#inodes = this.#paths.map((path, i) => this.#inodes[i] ?? stat(path)?.ino);
  }

  /** Gives nothing if any of the three has been deleted or replaced. */
  look(): Sight | undefined {
    const all = this.#paths.map(stat);
    if (all.some((stats, i) => !stats || stats.ino !== this.#inodes[i])) return undefined;
    const [{ ino, ctimeMs }, journal] = all as [Stats, Stats];
    // Windows does not keep the times of an open file up to date.
    return { inode: ino, changed: process.platform === 'win32' ? 0 : ctimeMs, journalBytes: journal.size };
  }

  /**
   * SQLite would apply the journal to whatever file has the database's name. It is emptied first, because closing
   * the last connection copies it into the database. A newer journal of another process stays.
   */
  discardJournal(): void {
    for (const i of [1, 2]) {
      const [path, inode] = [this.#paths[i]!, this.#inodes[i]];
      this.#inodes[i] = undefined;
      if (inode === undefined || stat(path)?.ino !== inode) continue;
      try {
        if (i === 1) fs.truncateSync(path);
        fs.unlinkSync(path);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
      }
    }
  }

  /** It could not be filled again while another process holds it open. */
  removeIfEmptied(): void {
    const found = stat(this.path);
    if (found?.size === 0 && found.ino === this.#inodes[0]) fs.rmSync(this.path, { force: true });
  }
}

function descriptorOf(path: string): number {
  for (const [key, fd] of descriptors) {
    if (fs.fstatSync(fd).nlink === 0 && descriptors.delete(key)) fs.closeSync(fd);
  }
  const keyOf = ({ dev, ino }: Stats): string => `${dev}:${ino}`;
  const found = stat(path);
  if (found && !found.isFile()) throw new Error('it is not a regular file');
  const known = found && descriptors.get(keyOf(found));
  if (known !== undefined) return known;
  const fd = fs.openSync(path, fs.constants.O_RDWR | fs.constants.O_CREAT, 0o600);
  descriptors.set(keyOf(fs.fstatSync(fd)), fd);
  return fd;
}

function hasOurMark(fd: number): boolean {
  const mark = Buffer.alloc(4);
  fs.readSync(fd, mark, 0, mark.length, APPLICATION_ID_AT);
  return mark.readUInt32BE() === APPLICATION_ID;
}

function isOpenToOthers(path: string): boolean {
  return process.platform !== 'win32' && ((stat(path)?.mode ?? 0) & 0o077) !== 0;
}
