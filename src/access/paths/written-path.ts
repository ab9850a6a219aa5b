// A path as it is written in `locations`, `only` or `except`. Names are folded, so that spellings compare equal.
import { detach, toWire } from '../../protocol/text.js';
import { certainValue, fold, hasName, readingsOf } from './readings.js';

/** Stands for `:name` in a list of names, none of which is empty. */
export const ANY = '';
const PARAMETER = /\/:(\w+)/g;

const COMPRESSED = ['.GZ', '.BR', '.ZST'];
const HTML = /(?<=.)\.HTML?$/;
const INDEX = /^INDEX\.(?:[SX]?HTML|HTM|PHP|CGI|PL)$/;
const PAGE = /\.(?:X?HTML|HTM)$/;

/** A path as a list of folded names, with all that is below it unless it is `exact`. */
export interface Scope {
  readonly names: readonly string[];
  readonly exact: boolean;
}

/** Another path under which servers offer a file. */
export interface Alias extends Scope {
  /** It leaves out `.html` or the name of an index file. Any other alias is a compressed copy. */
  readonly isShortName: boolean;
  /** The file is an HTML page, and this is its short name, which a handler may have for its own. */
  readonly isPageName: boolean;
}

export type Values = Record<string, string>;

export const namesIn = (path: string): string[] => path.split('/').filter(Boolean);

export class WrittenPath implements Scope {
  readonly names: readonly string[];
  readonly exact: boolean;
  /** `names`, and what else the author may have meant if the text looks percent-encoded. */
  readonly readings: readonly (readonly string[])[];
  /** Each `:name`, with the number of its segment. */
  readonly parameters: readonly (readonly [name: string, at: number])[];
  /** Its segments as a client sends them, with `ANY` for each `:name`. */
  readonly segments: readonly string[];
  readonly #isFolder: boolean;
  readonly #usual: RegExp;

  constructor(text: string, exact = false) {
    const runs = text.replace(PARAMETER, '\0').split('\0');
    const namesBy = (read: (run: string) => string): string[] =>
      runs.flatMap((run) => [ANY, ...namesIn(read(run))]).slice(1);
    const decoded = [0, -1].map((i) => namesBy((run) => readingsOf(toWire(run)).at(i)!));

    this.names = namesBy(fold);
    this.exact = exact;
    this.readings = [...new Map([this.names, ...decoded].map((names) => [names.join('/'), names])).values()];
    const spots = this.names.flatMap((name, at) => (name === ANY ? [at] : []));
    this.parameters = Array.from(text.matchAll(PARAMETER), ([, name], i) => [name!, spots[i]!]);
    this.segments = namesIn(text.replace(PARAMETER, '/\0')).map((name) =>
      name === '\0' ? ANY : encodeURIComponent(Buffer.from(name).toString()),
    );
    this.#isFolder = text.endsWith('/');
    // Some routers end a path at ";", so what follows a value that has one is not certain.
    const pattern = runs
      .map(usualSpelling)
      .join('/[^/;]+')
      .replace(/\[\^\/;\]\+$/, '[^/]+');
    this.#usual = new RegExp(`^${pattern}${exact ? '/?$' : '(?:/|$)'}`);
  }

  /** The other paths under which servers offer one of its readings, if that is a file. */
  aliasesOf(names: readonly string[]): Alias[] {
    const [folder, last] = [names.slice(0, -1), names.at(-1)];
    if (!last || this.#isFolder) return [];

    const copy = COMPRESSED.find((ending) => last.endsWith(ending) && last !== ending);
    const file = copy ? last.slice(0, -copy.length) : last;
    const copies = ['', ...COMPRESSED].map((ending) => file + ending).filter((name) => name !== last);
    const short = HTML.test(file) ? [[...folder, file.replace(HTML, '')]] : [];
    if (INDEX.test(file)) short.push(folder);
    return [
      ...copies.map((name) => ({
        names: [...folder, name],
        exact: true,
        isShortName: false,
        isPageName: false,
      })),
      ...short.map((alias) => ({
        names: alias,
        exact: true,
        isShortName: true,
        isPageName: PAGE.test(file),
      })),
    ];
  }

  /** Whether a request's path is inside, and spells this one as clients usually do. */
  isUsualIn(path: string): boolean {
    return this.#usual.test(path);
  }

  /** Its `:name` values among a request's whole segments, if all of them are certain. */
  valuesIn(segments: readonly string[]): Values | undefined {
    const values: Values = {};
    for (const [name, at] of this.parameters) {
      const value = certainValue(segments[at]);
      if (value === undefined) return undefined;
      values[name] = detach(value);
    }
    return values;
  }

  /**
   * Whether every reading of a path in the usual spelling is inside, though the values at this one's end are not
   * certain. So it is for `/@scope%2Fname` and `/:name`. `whole` are the path's whole segments.
   */
  holdsAnyReadingOf(path: string, whole: readonly string[]): boolean {
    const fixed = this.names.findLastIndex((name) => name !== ANY) + 1;
    if (this.exact || whole.length < fixed) return false;
    const sent = path.split('/', this.names.length + 1).slice(1);
    return this.parameters.every(([, at]) =>
      at < fixed
        ? certainValue(whole[at]) !== undefined
        : hasName(sent[at] ?? '', at < this.names.length - 1),
    );
  }

  /** Whether all that `other` covers is covered by this too. */
  covers(other: Scope): boolean {
    const deeper = other.names.length - this.names.length;
    if (this.exact ? !other.exact || deeper !== 0 : deeper < 0) return false;
    return this.names.every((name, i) => name === ANY || name === other.names[i]);
  }
}

/** A pattern for the path as clients send it. macOS takes accents apart, and others put them together. */
function usualSpelling(path: string): string {
  const patterns = namesIn(path).map((name) => {
    const forms = new Set([name, name.normalize('NFC'), name.normalize('NFD')]);
    return `/(?:${Array.from(forms, (form) => Array.from(form, usualCharacter).join('')).join('|')})`;
  });
  return patterns.join('');
}

/** Clients differ on whether to escape punctuation, and on the case of hex digits. */
function usualCharacter(char: string): string {
  const raw = `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  if (/[\w.-]/.test(char)) return raw;
  const escaped = Buffer.from(char)
    .toString('hex')
    .replace(/../g, '%$&')
    .replace(/[a-f]/g, (digit) => `[${digit}${digit.toUpperCase()}]`);
  return /[^ -~]|[%#\\]/.test(char) ? escaped : `(?:${raw}|${escaped})`;
}
