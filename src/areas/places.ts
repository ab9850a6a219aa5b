// What one path of `only` covers, and whether a request's path may lead there. All that is compared is folded.
import { DOT_DOT, isPlain, readingsOf } from './path-readings.js';

/** With a parameter, or an empty or dot segment, some reading drops segments: `//host/private` is a URL too. */
const DROPS_SEGMENTS = /;|\/[. ]*\//;
/** What some reading cuts off a name: Windows its last dots, spaces and stream, and parsers the rest. */
const CUT_OFF = /^[. ]*(?:$|[;#?\0]|::?\$)/;
/** The same at the end of a path, where slashes go too. */
const NOTHING_MORE = /^[./ ]*(?:$|[;#?\0]|::?\$)/;

const COPIES = ['.GZ', '.BR', '.ZST'];
const HTML = /(?<=.)\.HTML?$/;
const INDEX = /^INDEX\.(?:[SX]?HTML|HTM|PHP|CGI|PL)$/;

export const namesIn = (path: string): string[] => path.split('/').filter(Boolean);

/** The path itself, and the other names under which servers offer it if it is a file. */
export function placesFor(path: string): Place[] {
  const written = namesIn(path);
  const [folder, last] = [written.slice(0, -1), written.at(-1)];
  if (last === undefined || path.endsWith('/')) return [new Place(written, written, 'and below')];

  const copy = COPIES.find((ending) => last.endsWith(ending) && last !== ending);
  const file = copy ? last.slice(0, -copy.length) : last;
  const others = ['', ...COPIES].map((ending) => file + ending).filter((name) => name !== last);
  if (HTML.test(file)) others.push(file.replace(HTML, ''));
  const aliases = [...others.map((name) => [...folder, name]), ...(INDEX.test(file) ? [folder] : [])];
  return [
    new Place(written, written, 'and below'),
    ...aliases.map((names) => new Place(written, names, 'alone')),
  ];
}

/** `mountsAtDots` is as in a view. */
export function someMayHold(places: readonly Place[], path: string, mountsAtDots: boolean): boolean {
  if (path !== '*' && !path.startsWith('/')) return true;
  if (isPlain(path) && !mountsAtDots) {
    const folded = path.toUpperCase();
    return places.some((place) => place.holds(folded));
  }
  return readingsOf(path).some((reading) => {
    const segments = reading.split('/').slice(1);
    const drops = DROPS_SEGMENTS.test(reading);
    return places.some(
      (place) =>
        (drops ? place.isAmong(segments) : place.leads(segments, mountsAtDots)) && place.mayEnd(reading),
    );
  });
}

export class Place {
  /** The names in the path of `only` that it comes from. */
  readonly written: readonly string[];
  readonly #names: readonly string[];
  readonly #prefix: string;
  readonly #alone: boolean;

  constructor(written: readonly string[], names: readonly string[], reach: 'and below' | 'alone') {
    this.written = written;
    this.#names = names;
    this.#prefix = names.map((name) => `/${name}`).join('');
    this.#alone = reach === 'alone';
  }

  holds(plainPath: string): boolean {
    if (!plainPath.startsWith(this.#prefix)) return false;
    const rest = plainPath.slice(this.#prefix.length);
    return rest === '' || rest === '/' || (!this.#alone && rest[0] === '/');
  }

  /** Whether the segments start with its names. */
  leads(segments: readonly string[], dotEndsName: boolean): boolean {
    return this.#names.every((name, i) => mayName(segments[i] ?? '', name, dotEndsName));
  }

  /** Whether the segments hold its names in order, whatever stands between them. */
  isAmong(segments: readonly string[]): boolean {
    let found = 0;
    for (const segment of segments) {
      if (found < this.#names.length && mayName(segment, this.#names[found]!, true)) found++;
    }
    return found === this.#names.length;
  }

  /** For a reading that has its names: whether it may also end where this place does. */
  mayEnd(reading: string): boolean {
    if (!this.#alone || DOT_DOT.test(reading)) return true;
    const last = this.#names.at(-1);
    if (last === undefined) return NOTHING_MORE.test(reading.replace(/^\/\/+[^/;#?]*/, ''));
    const tails = reading.split(`/${last}`).slice(1);
    return tails.some((tail) => NOTHING_MORE.test(tail));
  }
}

function mayName(segment: string, name: string, dotEndsName: boolean): boolean {
  if (!segment.startsWith(name)) return false;
  const rest = segment.slice(name.length);
  return CUT_OFF.test(rest) || (dotEndsName && rest.startsWith('.'));
}
