// Helps the path tree with a path that is not plain, such as `/admin;x/a` or `/admin./a`. Servers and file systems cut
// such segments in different places, so this class says which names a segment could stand for, and where the path could
// end.
import { CUT_INSIDE, CUT_OFF, DOT_DOT } from './readings.js';
import { ANY } from './written-path.js';

/**
 * Matches a segment at which a path with no raw ";" or "#" may end. `%231.txt` is an ordinary file name, and no end.
 */
const CUT_OFF_THOUGH_ESCAPED = /^[. ]*(?:\0|::?\$)/;
const BLANK = /^[. ]*$/;
/** A URL parser takes the start of `//host/a` for a host name. */
const HOST = /^\/\/+[^/;#?]*/;
const NOTHING_MORE = /^[./ ]*(?:$|[;#?\0]|::?\$)/;

export class OddPath {
  /** The path's segments. A slash at the end adds none. */
  readonly segments: readonly string[];
  /** True if a `..` may take the path back to any folder above, from where its later segments go on. */
  readonly restarts: boolean;
  readonly #climbs: boolean;
  readonly #text: string;
  readonly #longestName: number;
  /** For each segment, and for one past the last: whether some handler may ignore everything from there on. */
  readonly #isOver = [true];

  /** `sent` is the path as the client sent it, and `text` is one result of `readingsOf(sent)`. */
  constructor(text: string, sent: string, longestName: number) {
    this.segments = text.replace(/\/$/, '').split('/').slice(1);
    this.#climbs = DOT_DOT.test(text);
    this.restarts = this.#climbs && /;|\/[. ]*\//.test(text);
    this.#text = text;
    this.#longestName = longestName;

    const ending = /[;#]/.test(sent) ? CUT_OFF : CUT_OFF_THOUGH_ESCAPED;
    for (const segment of this.segments.toReversed())
      this.#isOver.push(BLANK.test(segment) ? this.#isOver.at(-1)! : ending.test(segment));
    this.#isOver.reverse();
  }

  /**
   * The names that a segment may stand for: `ADMIN;X` may be `ADMIN`. Any segment may also be the value of a `:name`.
   */
  namesAt(at: number, dotEndsName: boolean): string[] {
    const segment = this.segments[at]!;
    const names = [ANY];
    for (let length = 1; length <= Math.min(segment.length, this.#longestName); length++) {
      if ((dotEndsName && segment[length] === '.') || CUT_OFF.test(segment.slice(length)))
        names.push(segment.slice(0, length));
    }
    return names;
  }

  /** Whether the path may end with segment `at`, if that is read as `name`. For the root, `name` is undefined. */
  mayEndIn(at: number, name: string | undefined): boolean {
    if (this.#climbs) return true;
    if (name === undefined) {
      if (HOST.test(this.#text)) return NOTHING_MORE.test(this.#text.replace(HOST, ''));
      return this.#text !== '*' && this.#isOver[0]!;
    }
    const rest = this.segments[at]!.slice(name.length);
    if (name === ANY) return CUT_INSIDE.test(rest) || this.#isOver[at + 1]!;
    return BLANK.test(rest) ? this.#isOver[at + 1]! : CUT_OFF.test(rest);
  }
}
