// A path as the app wrote it in `locations`, `only` or `except`, such as `/home/:user`. Its segments are kept as
// "names": folded to upper case and one Unicode form, so that all spellings of a segment are equal.
import { detach, toWire } from '../../protocol/text.js';
import { certainValue, fold, hasName, readingsOf } from './readings.js';

/** Stands for a `:name` in a list of names. No real name is empty. */
export const ANY = '';
const PARAMETER = /\/:(\w+)/g;

const COMPRESSED = ['.GZ', '.BR', '.ZST'];
const HTML = /(?<=.)\.HTML?$/;
const INDEX = /^INDEX\.(?:[SX]?HTML|HTM|PHP|CGI|PL)$/;
const PAGE = /\.(?:X?HTML|HTM)$/;

/** A path as a list of names. It covers all that is below it, unless it is `exact`. */
export interface Scope {
  readonly names: readonly string[];
  readonly exact: boolean;
}

/** Another path under which servers offer a file: `/login` for `/login.html`, or `/a.js.gz` for `/a.js`. */
export interface Alias extends Scope {
  /** True if it leaves out `.html` or the name of an index file. Any other alias is a compressed copy. */
  readonly isShortName: boolean;
  /** True for the short name of an HTML page. The app may have a handler of its own at that path. */
  readonly isPageName: boolean;
}

export type Values = Record<string, string>;

export const namesIn = (path: string): string[] => path.split('/').filter(Boolean);

export class WrittenPath implements Scope {
  readonly names: readonly string[];
  readonly exact: boolean;
  /** The lists of names that the text may mean. `/a%20b` has two: one as it stands, and one with a space. */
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
    // Some routers end a path at ";". So a value may have one only if it is the last segment of the key.
    const pattern = runs
      .map(usualSpelling)
      .join('/[^/;]+')
      .replace(/\[\^\/;\]\+$/, '[^/]+');
    this.#usual = new RegExp(`^${pattern}${exact ? '/?$' : '(?:/|$)'}`);
  }

  /** The other paths under which servers offer the file at `names`. A path that ends in a slash has none. */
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

  /**
   * Whether a request's path lies inside this one and spells it as clients do: `/docs/a` does for `/docs`, but
   * `/DOCS/a` does not.
   */
  isUsualIn(path: string): boolean {
    return this.#usual.test(path);
  }

  /** Takes its `:name` values from a request's segments. Gives nothing if handlers could disagree on one of them. */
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
   * Whether a path lies inside this one for every handler, even though they disagree on the last values. For the key
   * `/:name`, some read `/@scope%2Fname` as one segment and some as two, but all stay inside. `whole` comes from
   * `wholeSegments(path)`.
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

/** A pattern for the path as clients send it. It allows an accent as one character, and as two, as macOS sends it. */
function usualSpelling(path: string): string {
  const patterns = namesIn(path).map((name) => {
    const forms = new Set([name, name.normalize('NFC'), name.normalize('NFD')]);
    return `/(?:${Array.from(forms, (form) => Array.from(form, usualCharacter).join('')).join('|')})`;
  });
  return patterns.join('');
}

/** A pattern for one character. Clients differ on whether to escape punctuation, and on the case of hex digits. */
function usualCharacter(char: string): string {
  const raw = `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  if (/[\w.-]/.test(char)) return raw;
  const escaped = Buffer.from(char)
    .toString('hex')
    .replace(/../g, '%$&')
    .replace(/[a-f]/g, (digit) => `[${digit}${digit.toUpperCase()}]`);
  return /[^ -~]|[%#\\]/.test(char) ? escaped : `(?:${raw}|${escaped})`;
}
