// Text files as editors save them: UTF-8, Latin-1 or UTF-16, with or without a BOM, with any line ends.
import { fromWire, toWire } from '../protocol/text.js';

export interface Line {
  readonly number: number;
  /** The line as stored, with its line end. `TextFile.encode` turns it back into the same bytes. */
  readonly raw: string;
  /** Decoded and trimmed; empty for a comment. */
  readonly text: string;
}

type Encoding = 'bytes' | 'utf16le' | 'utf16be';

const LINE = /[^\r\n]*(?:\r\n?|\n)|[^\r\n]+/g;

export class TextFile {
  readonly #encoding: Encoding;
  readonly #bom: string;
  readonly #content: string;

  constructor(bytes: Buffer, path: string) {
    this.#encoding = detectEncoding(bytes);
    if (this.#encoding !== 'bytes' && (bytes.length % 2 !== 0 || bytes.subarray(0, 4).includes('\0\0\0'))) {
      throw new Error(`${path} is cut off, or is not UTF-8, Latin-1 or UTF-16 text. Save it as UTF-8.`);
    }
    const ordered = this.#encoding === 'utf16be' ? Buffer.from(bytes).swap16() : bytes;
    const content = ordered.toString(this.#encoding === 'bytes' ? 'latin1' : 'utf16le');
    const bom = this.toRaw('\ufeff');
    this.#bom = content.startsWith(bom) ? bom : '';
    this.#content = content.slice(this.#bom.length);
  }

  *lines(): Generator<Line> {
    let number = 0;
    for (const [raw] of this.#content.matchAll(LINE)) {
      // Decoded line by line: a Latin-1 file may have gained UTF-8 lines.
      const text = (this.#encoding === 'bytes' ? fromWire(raw) : raw).trim();
      yield { number: ++number, raw, text: text.startsWith('#') ? '' : text };
    }
  }

  /** The file's first line end, for new lines to follow. */
  get lineEnd(): string {
    return /\r\n?|\n/.exec(this.#content)?.[0] ?? '\n';
  }

  toRaw(text: string): string {
    return this.#encoding === 'bytes' ? toWire(text) : text;
  }

  /** The bytes of a file like this one with these raw lines. */
  encode(raw: string): Buffer {
    const bytes = Buffer.from(this.#bom + raw, this.#encoding === 'bytes' ? 'latin1' : 'utf16le');
    return this.#encoding === 'utf16be' ? bytes.swap16() : bytes;
  }
}

/** Without a BOM, UTF-16 shows in the zero half of each ASCII character. */
function detectEncoding(bytes: Buffer): Encoding {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf16be';
  const sample = bytes.subarray(0, 256);
  let lead = 0;
  sample.forEach((byte, index) => {
    if (byte === 0) lead += index % 2 === 1 ? 1 : -1;
  });
  if (Math.abs(lead) <= sample.length / 4) return 'bytes';
  return lead > 0 ? 'utf16le' : 'utf16be';
}
