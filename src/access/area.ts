// Which requests an instance guards: `only` and `except`. In doubt, it guards.
import type { View } from '../hosts/view.js';
import { toWire } from '../protocol/text.js';
import { climbs, fold, isPlain, pathOf, readingsOf } from './path-readings.js';

/** With a parameter, or an empty or dot segment, some reading drops segments: `//host/private` is a URL too. */
const DROPS_SEGMENTS = /;|\/[. ]*\//;
/** What some reading cuts off a name: Windows its last dots, spaces and stream, and parsers the rest. */
const CUT_OFF = /^[. ]*(?:$|[;#?\0]|::?\$)/;

export class Area {
  readonly #only: readonly Folder[] | undefined;
  readonly #except: RegExp | undefined;

  /** The paths are plain text. Without `only`, all is guarded. */
  constructor(only: readonly string[] | undefined, except: readonly string[]) {
    // If a path looks percent-encoded, its author may have meant either.
    this.#only = only
      ?.flatMap((path) => [...new Set([fold(path), ...readingsOf(toWire(path))])])
      .map((path) => new Folder(path));
    if (except.length > 0) this.#except = new RegExp(`^(?:${except.map(usualSpelling).join('|')})(?:/|$)`);
  }

  guards(request: View): boolean {
    const targets = request.targets();
    if (this.#except?.test(pathOf(targets[0]!)) && !targets.some(climbs)) return false;
    return (
      !this.#only || targets.some((target) => mayBeIn(this.#only!, pathOf(target), request.mountsAtDots()))
    );
  }
}

function mayBeIn(folders: readonly Folder[], path: string, mountsAtDots: boolean): boolean {
  if (path !== '*' && !path.startsWith('/')) return true;
  if (isPlain(path) && !mountsAtDots) {
    const folded = `${path.toUpperCase()}/`;
    return folders.some((folder) => folder.holds(folded));
  }
  return readingsOf(path).some((reading) => {
    const segments = reading.split('/').slice(1);
    if (DROPS_SEGMENTS.test(reading)) return folders.some((folder) => folder.isAmong(segments));
    return folders.some((folder) => folder.leads(segments, mountsAtDots));
  });
}

/** One path of `only`. It and all that it is compared with are folded. */
class Folder {
  readonly #names: readonly string[];
  readonly #prefix: string;

  constructor(path: string) {
    this.#names = path.split('/').filter(Boolean);
    this.#prefix = this.#names.map((name) => `/${name}`).join('');
  }

  holds(plainPath: string): boolean {
    return (
      this.#prefix === '' || (plainPath.startsWith(this.#prefix) && plainPath[this.#prefix.length] === '/')
    );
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
}

function mayName(segment: string, name: string, dotEndsName: boolean): boolean {
  if (!segment.startsWith(name)) return false;
  const rest = segment.slice(name.length);
  return CUT_OFF.test(rest) || (dotEndsName && rest.startsWith('.'));
}

/** A pattern for the path as clients send it: escaped only where it must be, with hex digits of either case. */
function usualSpelling(path: string): string {
  return Array.from(path.replace(/\/+(?=\/|$)/g, ''), (char) => {
    const raw = `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
    if (/[\w/.~!$&'()+,;=:@-]/.test(char)) return raw;
    const escaped = Buffer.from(char)
      .toString('hex')
      .replace(/../g, '%$&')
      .replace(/[a-f]/g, (digit) => `[${digit}${digit.toUpperCase()}]`);
    // Clients differ on these.
    return /[[\]|^]/.test(char) ? `(?:${raw}|${escaped})` : escaped;
  }).join('');
}
