import { createHash } from 'node:crypto';
import { type Stats, readFileSync, statSync } from 'node:fs';
import { warn } from './errors.js';

const MAX_FILE_BYTES = 256 * 1024 * 1024;
const CHECK_EVERY_MS = 500;
/** A file this fresh may be half written, so the next look comes as soon. */
const WRITING_MS = 50;
/** Some file systems keep times this coarsely, so a second change may leave them as they were. */
const TIMESTAMP_GRAIN_MS = 2000;
const MAX_WARNINGS = 10;

export function readFile(path: string): Buffer {
  statFile(path);
  return explain(path, () => readFileSync(path));
}

function statFile(path: string): Stats {
  const stats = explain(path, () => statSync(path));
  if (!stats.isFile()) throw new Error(`${path} is not a regular file.`);
  if (stats.size > MAX_FILE_BYTES) {
    throw new Error(
      `${path} is larger than the limit of 256 MiB. Keep that many users in a keyValue() store.`,
    );
  }
  return stats;
}

function explain<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    const why =
      code === 'ENOENT' ? 'it does not exist' : code === 'EACCES' ? 'permission is denied' : 'it failed';
    throw Object.assign(new Error(`Cannot read ${path}: ${why} (${code}).`, { cause }), { code });
  }
}

/** Reports a part of a file that was skipped. The message must not quote that part. */
export type Report = (message: string) => void;

/**
 * What `parse` makes of one or more files, kept up to date by looking at them on use. With no timer or watcher,
 * nothing keeps the process alive and no kind of replacement is missed.
 */
export class LiveFile<T> {
  readonly #paths: readonly string[];
  readonly #parse: (contents: Buffer[], report: Report) => T;
  #value!: T;
  #readError: Error | undefined;
  #parseError: Error | undefined;
  #checkedAt = 0;
  #dueAt = 0;
  #signature = '';
  #contentHash = '';
  #warned = new Set<string>();

  constructor(paths: readonly string[], parse: (contents: Buffer[], report: Report) => T) {
    this.#paths = paths;
    this.#parse = parse;
    this.get();
  }

  /** Throws for as long as the files cannot be read: old content is never served in their place. */
  get(): T {
    const now = Date.now();
    if (now >= this.#dueAt || now < this.#checkedAt) this.#check(now);
    const error = this.#readError ?? this.#parseError;
    if (error) throw error;
    return this.#value;
  }

  #check(now: number): void {
    this.#checkedAt = now;
    this.#dueAt = now + WRITING_MS;
    try {
      const stats = this.#paths.map(statFile);
      const age = Math.min(...stats.map(({ ctimeMs }) => Math.abs(now - ctimeMs)));
      const signature = stats.map((s) => [s.dev, s.ino, s.size, s.mtimeMs, s.ctimeMs]).join();
      if (signature !== this.#signature) this.#load(this.#paths.map(readFile));
      this.#signature = age > TIMESTAMP_GRAIN_MS ? signature : '';
      this.#readError = undefined;
      if (age > WRITING_MS) this.#dueAt = now + CHECK_EVERY_MS;
    } catch (error) {
      this.#readError = error as Error;
    }
  }

  #load(contents: Buffer[]): void {
    const contentHash = contents.map((bytes) => createHash('sha256').update(bytes).digest('hex')).join();
    if (contentHash === this.#contentHash) return;
    this.#contentHash = contentHash;

    const messages = new Set<string>();
    try {
      this.#value = this.#parse(contents, (message) => {
        messages.add(
          messages.size < MAX_WARNINGS ? message : `${this.#paths[0]} has more faults like these.`,
        );
      });
      this.#parseError = undefined;
    } catch (error) {
      this.#parseError = error as Error;
      return;
    }
    for (const message of messages) if (!this.#warned.has(message)) warn('BAD_ENTRY', message);
    this.#warned = messages;
  }
}
