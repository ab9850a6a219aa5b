const MAX_IN_FULL = 10;
const MAX_PLACES = 20;

/** Collects what is wrong in one file. The first ten faults get a message each, and the rest one for each cause. */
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
