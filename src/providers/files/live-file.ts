import { createHash } from 'node:crypto';
import type { Stats } from 'node:fs';
import { warnOfBadEntries, warnOfReplacedFile } from '../../warnings/user-files.js';
import { Findings } from './findings.js';
import { readFile, statFile } from './read.js';

const CHECK_EVERY_MS = 500;
/** A file that changed this recently may be half written, so it is checked again after the same short time. */
const WRITING_MS = 50;
/** Some file systems round times to 2 s, so within that time a second change may not show in them. */
const TIMESTAMP_GRAIN_MS = 2000;

/** A file as it was read. It is parsed only if `parts` differ from last time. */
export interface Content<T> {
  readonly parts: Iterable<Uint8Array>;
  parse(findings: Findings): T;
}

let ownEdits = 0;

/** Makes the next request check its files at once. It is called after this process has edited one. */
export function noteOwnEdit(): void {
  ownEdits++;
}

export function liveFile<T>(
  kind: string,
  path: string,
  parse: (bytes: Buffer, findings: Findings) => T,
): LiveFile<T> {
  return new LiveFile(kind, path, [path], () => {
    const bytes = readFile(path);
    return { parts: [bytes], parse: (findings) => parse(bytes, findings) };
  });
}

/**
 * The parsed content of one or more files. It checks for changes when it is used, at most twice a second. It has no
 * timer or watcher, so it does not keep the process alive, and it notices every way of replacing a file.
 */
export class LiveFile<T> {
  readonly #kind: string;
  readonly #name: string;
  readonly #paths: readonly string[];
  readonly #read: () => Content<T>;
  #value!: T;
  #readError: Error | undefined;
  #parseError: Error | undefined;
  #checkedAt = 0;
  #changedAt = 0;
  #dueAt = 0;
  #ownEdits = 0;
  #signature = '';
  #contentHash = '';
  #hadLinks = false;

  constructor(kind: string, name: string, paths: readonly string[], read: () => Content<T>) {
    this.#kind = kind;
    this.#name = name;
    this.#paths = paths;
    this.#read = read;
    this.get();
  }

  /** Throws for as long as the files cannot be read: old content is never served in their place. */
  get(): T {
    const now = Date.now();
    if (now >= this.#dueAt || now < this.#checkedAt || this.#ownEdits !== ownEdits) this.#check(now);
    const error = this.#readError ?? this.#parseError;
    if (error) throw error;
    return this.#value;
  }

  /** For how many ms the files had been left alone when they were last looked at. */
  get restedFor(): number {
    return Math.abs(this.#checkedAt - this.#changedAt);
  }

  #check(now: number): void {
    this.#checkedAt = now;
    this.#ownEdits = ownEdits;
    this.#dueAt = now + WRITING_MS;
    try {
      const stats = this.#paths.map(statFile);
      this.#watchLinks(stats);
      this.#changedAt = Math.max(...stats.map(({ ctimeMs }) => ctimeMs));
      const signature = stats.map((s) => [s.dev, s.ino, s.size, s.mtimeMs, s.ctimeMs]).join();
      if (signature !== this.#signature) this.#load(this.#read());
      this.#signature = this.restedFor > TIMESTAMP_GRAIN_MS ? signature : '';
      this.#readError = undefined;
      if (this.restedFor > WRITING_MS) this.#dueAt = now + CHECK_EVERY_MS;
    } catch (error) {
      this.#readError = error as Error;
    }
  }

  /**
   * A file that is mounted by itself stays readable after another has been renamed over it, and then has no links.
   * Some file systems report no links for every file, so only a drop to 0 counts.
   */
  #watchLinks(stats: readonly Stats[]): void {
    if (stats.every(({ nlink }) => nlink > 0)) this.#hadLinks = true;
    else if (this.#hadLinks) warnOfReplacedFile(this.#name);
  }

  #load(content: Content<T>): void {
    const hash = createHash('sha256');
    for (const part of content.parts) hash.update(part);
    const contentHash = hash.digest('hex');
    if (contentHash === this.#contentHash) return;
    this.#contentHash = contentHash;

    const findings = new Findings(this.#name);
    try {
      this.#value = content.parse(findings);
      this.#parseError = undefined;
    } catch (error) {
      this.#parseError = error as Error;
      return;
    }
    warnOfBadEntries(`${this.#kind}:${this.#name}`, contentHash, findings.messages);
  }
}
