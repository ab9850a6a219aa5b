// Which requests an instance guards: `only` and `except`. In doubt, it guards.
import { toWire } from '../protocol/text.js';
import type { View } from '../request/view.js';
import { climbs, fold, pathOf, readingsOf } from './path-readings.js';
import { type Place, namesIn, placesFor, someMayHold } from './places.js';

/** One path of `except`. */
interface Opening {
  readonly pattern: RegExp;
  readonly length: number;
}

const lengthOf = (names: readonly string[]): number => names.join('/').length;

export class Area {
  readonly #only: readonly Place[] | undefined;
  /** The longest comes first. */
  readonly #except: readonly Opening[];

  /** The paths are plain text. Without `only`, all is guarded. */
  constructor(only: readonly string[] | undefined, except: readonly string[]) {
    // If a path looks percent-encoded, its author may have meant either.
    this.#only = only
      ?.flatMap((path) => [...new Set([fold(path), ...readingsOf(toWire(path))])])
      .flatMap(placesFor);
    this.#except = except
      .map((path) => ({
        pattern: new RegExp(`^${usualSpelling(path)}(?:/|$)`),
        length: lengthOf(namesIn(fold(path))),
      }))
      .sort((a, b) => b.length - a.length);
  }

  guards(request: View): boolean {
    const paths = request.targets().map(pathOf);
    const routed = paths[0]!;
    const opening = this.#except.find(({ pattern }) => pattern.test(routed));
    const isOpened = opening !== undefined && !paths.some(climbs);
    const only = this.#only;
    if (!only) return !isOpened;

    return paths.some((path) => {
      if (!isOpened) return someMayHold(only, path, request.mountsAtDots());
      // The longer path wins. That of `except` starts at the mount, so the mount counts for neither.
      const mount = path.endsWith(routed) ? namesIn(path.slice(0, -routed.length)).length : 0;
      const longer = only.filter(({ written }) => lengthOf(written.slice(mount)) > opening.length);
      return longer.length > 0 && someMayHold(longer, path, request.mountsAtDots());
    });
  }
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
