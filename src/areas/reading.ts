// One reading of a path that is not plain: which names its segments may stand for, and where it may end.
import { DOT_DOT } from './path-readings.js';
import { ANY } from './written-path.js';

/** What some reading cuts off a name: Windows its last dots, spaces and stream, and parsers the rest. */
const CUT_OFF = /^[. ]*(?:$|[;#?\0]|::?\$)/;
/** The same at the end of a path, where slashes go too. */
const NOTHING_MORE = /^[./ ]*(?:$|[;#?\0]|::?\$)/;
const CUT_INSIDE = /[;#?\0]|::?\$/;

export class Reading {
  /** Without the empty one after a last slash. */
  readonly segments: readonly string[];
  /** Whether it may go on after a `..`, and so start again from any folder above. */
  readonly restarts: boolean;
  readonly #climbs: boolean;
  readonly #text: string;
  readonly #longestName: number;
  /** By segment: whether nothing that counts follows it. */
  readonly #isLast: boolean[] = [];

  constructor(text: string, longestName: number) {
    const segments = (this.segments = text.replace(/\/$/, '').split('/').slice(1));
    this.#climbs = DOT_DOT.test(text);
    this.restarts = this.#climbs && /;|\/[. ]*\//.test(text);
    this.#text = text;
    this.#longestName = longestName;
    for (let at = segments.length - 1, isLast = true; at >= 0; at--) {
      this.#isLast.push(isLast);
      isLast = /^[. ]*$/.test(segments[at]!) ? isLast : CUT_OFF.test(segments[at]!);
    }
    this.#isLast.reverse();
  }

  /** The names that a segment may stand for. */
  namesAt(at: number, dotEndsName: boolean): string[] {
    const segment = this.segments[at]!;
    const names = [ANY];
    for (let length = 1; length <= Math.min(segment.length, this.#longestName); length++) {
      if ((dotEndsName && segment[length] === '.') || CUT_OFF.test(segment.slice(length)))
        names.push(segment.slice(0, length));
    }
    return names;
  }

  /** Whether the path may end with this segment, read as `name`. The root has no name. */
  mayEndIn(at: number, name: string | undefined): boolean {
    if (this.#climbs) return true;
    // `//host/` is a URL too.
    if (name === undefined) return NOTHING_MORE.test(this.#text.replace(/^\/\/+[^/;#?]*/, ''));
    const rest = this.segments[at]!.slice(name.length);
    if (name === ANY) return CUT_INSIDE.test(rest) || this.#isLast[at]!;
    return /^[. ]*$/.test(rest) ? this.#isLast[at]! : CUT_OFF.test(rest);
  }
}
