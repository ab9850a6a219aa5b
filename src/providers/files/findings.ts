import { show } from '../../support/errors.js';

const MAX_IN_FULL = 10;
const MAX_PLACES = 20;

/**
 * Hides what may be a hash in a realm. A line that is cut off and joined to the next, as in `ann:r:5f3abob:r:HASH`,
 * has the realm `r:5f3abob:r`. So after a colon, four hex digits are enough, unless they are a port number.
 */
export function maskHashes(realm: string): string {
  const [first = '', ...later] = realm.split(':');
  const mask = (run: string): string => (/^\d{1,5}$/.test(run) ? run : '…');
  return [
    first.replace(/^\W?[\da-f]{32,}/i, '…'),
    ...later.map((field) => field.replace(/[\da-f]{4,}/gi, mask)),
  ].join(':');
}

/** Text from a file, quoted for a message. A damaged line can leave a hash anywhere in it. */
export function showMasked(text: string): string {
  return show(maskHashes(text.slice(0, 300)).replace(/[\da-f]{16,}/gi, '…'));
}

/** What is wrong in one file. After the first ten, each cause still gets one message, so that none hides another. */
export class Findings {
  readonly path: string;
  readonly #inFull: string[] = [];
  readonly #further = new Map<string, { places: string[]; count: number }>();

  constructor(path: string) {
    this.path = path;
  }

  /** `place` is a line's number or names an entry. `cause` goes on from there, and ends in the remedy. */
  add(place: number | string, cause: string, detail = ''): void {
    const where = typeof place === 'number' ? `line ${place}` : place;
    if (this.#inFull.length < MAX_IN_FULL) {
      this.#inFull.push(`${this.path}, ${where} ${cause}${detail}`);
      return;
    }
    const same = this.#further.get(cause) ?? { places: [], count: 0 };
    this.#further.set(cause, same);
    if (++same.count <= MAX_PLACES) same.places.push(where);
  }

  get messages(): string[] {
    const summaries = Array.from(this.#further, ([cause, { places, count }]) => {
      const more = count > places.length ? ` and ${count - places.length} more` : '';
      return `${this.path}, ${places.join(', ')}${more}: each ${cause}`;
    });
    return [...this.#inFull, ...summaries];
  }
}
