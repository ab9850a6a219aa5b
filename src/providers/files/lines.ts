// Text files as editors save them: UTF-8, Latin-1 or UTF-16, with or without a BOM, with any line ends.
// As in Apache, a line that ends in "\" goes on in the next, even if it is a comment.
import { isUtf8 } from 'node:buffer';
import { fromWire, isAscii, toWire } from '../../protocol/text.js';
import { ourError } from '../../support/errors.js';
import type { Findings } from './findings.js';

export interface Line {
  /** The number of the line, or of its first part if a backslash continues it. */
  readonly number: number;
  /** The line as it is stored, with its line ends. `TextFile.encode` turns it back into the same bytes. */
  readonly raw: string;
  /** The same without line ends, and without the backslashes that continue it. */
  readonly joined: string;
  /** The line decoded and trimmed. It is empty for a comment. */
  readonly text: string;
  /** The first line that a backslash has joined to it, unless that is blank or a comment. */
  readonly rest: string;
  /** True if the line ends in a backslash, and the file ends there. */
  readonly open: boolean;
  /** A guess at the line's encoding, if that is not Unicode. Such a line is read as Latin-1. */
  readonly encoding: string | undefined;
}

type Encoding = 'bytes' | 'utf16le' | 'utf16be';

const DOS_END = '\x1a';
/** Matches one line. Its group is set for an ordinary line: ASCII, no comment, nothing to trim, and no backslash. */
const LINE = /((?![ #])[ -[\]-~]+(?<! ))(?:\r\n?|\n)|[^\r\n]*(?:\r\n?|\n)|[^\r\n]+/g;

export class TextFile {
  readonly #encoding: Encoding;
  readonly #bom: string;
  readonly #content: string;

  constructor(bytes: Buffer, path: string) {
    this.#encoding = detectEncoding(bytes);
    if (this.#encoding !== 'bytes' && (bytes.length % 2 !== 0 || bytes.subarray(0, 4).includes('\0\0\0'))) {
      throw ourError(
        'BAD_FILE',
        `${path} is cut off, or is not UTF-8, Latin-1 or UTF-16 text. Save it as UTF-8.`,
      );
    }
    const ordered = this.#encoding === 'utf16be' ? Buffer.from(bytes).swap16() : bytes;
    const content = ordered.toString(this.#encoding === 'bytes' ? 'latin1' : 'utf16le');
    const bom = this.toRaw('\ufeff');
    this.#bom = content.startsWith(bom) ? bom : '';
    this.#content = content.slice(this.#bom.length);
  }

  *lines(): Generator<Line> {
    let number = 0;
    let stored: string[] = [];
    let parts: string[] = [];
    for (const [raw, text] of this.#content.matchAll(LINE)) {
      number++;
      if (text !== undefined && stored.length === 0) {
        yield { number, raw, joined: text, text, rest: '', open: false, encoding: undefined };
        continue;
      }
      stored.push(raw);
      const body = raw.replace(/\r?\n?$/, '');
      if (body !== '') parts.push(body);
      if (body !== raw && parts.at(-1)?.endsWith('\\')) {
        const shorter = parts.pop()!.slice(0, -1);
        if (shorter !== '') parts.push(shorter);
        continue;
      }
      yield this.#toLine(number, stored, parts.join(''), false);
      [stored, parts] = [[], []];
    }
    if (stored.length > 0) yield this.#toLine(number, stored, parts.join(''), true);
  }

  #toLine(last: number, stored: string[], joined: string, open: boolean): Line {
    const wire = this.#encoding === 'bytes' && !isAscii(joined);
    // Each run of bytes is decoded by itself, because a Latin-1 file may have gained UTF-8 names.
    const text = (wire ? joined.replace(/[\x80-\xff]+/g, fromWire) : joined).trim();
    return {
      number: last - stored.length + 1,
      raw: stored.join(''),
      joined,
      text: text.startsWith('#') || text === DOS_END ? '' : text,
      rest: stored.find((raw, index) => index > 0 && /^\s*[^\s#]/.test(raw))?.trim() ?? '',
      open,
      encoding: wire ? legacyEncoding(joined) : undefined,
    };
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

export function reportHiddenLine({ number, text, rest }: Line, findings: Findings): void {
  if (text !== '' || rest === '') return;
  findings.add(
    number,
    'is a comment that ends in "\\", so it hides the next line, as in Apache. If that is not meant, remove the backslash.',
  );
}

/** Guesses the encoding of bytes, for a message. Gives nothing for UTF-8. */
export function legacyEncoding(wire: string): string | undefined {
  if (isUtf8(Buffer.from(wire, 'latin1'))) return undefined;
  if (/[\xa1-\xfe]{4}|[\xb0-\xc8][\xa1-\xfe]/.test(wire)) return 'EUC-KR or another legacy encoding';
  return /[\x80-\x9f]/.test(wire) ? 'Windows-1252 or another legacy encoding' : 'Latin-1 or Windows-1252';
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
