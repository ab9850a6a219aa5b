// One reading of a path that is not plain: which names its segments may stand for, and where it may end.
import { CUT_INSIDE, CUT_OFF, DOT_DOT } from './readings.js';
import { ANY } from './written-path.js';

/** As `CUT_OFF`, for a whole segment, if the path has no raw ";" or "#". So `%231.txt` is an ordinary file name. */
const CUT_OFF_THOUGH_ESCAPED = /^[. ]*(?:\0|::?\$)/;
const BLANK = /^[. ]*$/;
/** `//host/` is a URL too. */
const HOST = /^\/\/+[^/;#?]*/;
const NOTHING_MORE = /^[./ ]*(?:$|[;#?\0]|::?\$)/;

export class OddPath {
  /** Without the empty one after a last slash. */
  readonly segments: readonly string[];
  /** Whether it may go on after a `..`, and so start again from any folder above. */
  readonly restarts: boolean;
  readonly #climbs: boolean;
  readonly #text: string;
  readonly #longestName: number;
  /** By segment, and for one past the last: whether nothing that counts comes from there on. */
  readonly #isOver = [true];

  /** `text` is one of the readings of the path that was `sent`. */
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
    if (name === undefined) {
      if (HOST.test(this.#text)) return NOTHING_MORE.test(this.#text.replace(HOST, ''));
      return this.#text !== '*' && this.#isOver[0]!;
    }
    const rest = this.segments[at]!.slice(name.length);
    if (name === ANY) return CUT_INSIDE.test(rest) || this.#isOver[at + 1]!;
    return BLANK.test(rest) ? this.#isOver[at + 1]! : CUT_OFF.test(rest);
  }
}
