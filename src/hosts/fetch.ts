// A fetch Request as a view, and a refusal as a fetch Response.
import type { HashName } from '../protocol/algorithms.js';
import { kindOf, misuse } from '../support/errors.js';
import { peekFetchBody } from './fetch-body.js';
import { type BodyDigest, type BodyFault, type BodyRoom, HeldBody } from './held-body.js';
import type { Known, RequestUri, View } from './view.js';

const ORIGIN = /^[a-z]+:\/\/[^/?#]*/i;

export class FetchView implements View {
  readonly original: Request;
  readonly method: string;
  readonly #requestUri: RequestUri | undefined;
  readonly #known: Known;
  #held: HeldBody | undefined;

  constructor(request: Request, requestUri: RequestUri | undefined, known: Known) {
    this.original = request;
    this.method = known.method ?? request.method;
    this.#requestUri = requestUri;
    this.#known = known;
  }

  /** Without the URL's scheme, which is the host's guess where TLS ends at a proxy. */
  target(): string {
    return this.#known.uri ?? this.#requestUri?.(this.original) ?? this.original.url.replace(ORIGIN, '');
  }

  targets(): string[] {
    return this.#known.uri === undefined
      ? [this.original.url.replace(ORIGIN, ''), this.target()]
      : [this.#known.uri];
  }

  mountsAtDots(): boolean {
    return false;
  }

  /** The URL has been through a parser, which resolves dot segments, turns "\" into "/" and escapes some characters. */
  respell(uri: string): string | undefined {
    // The parser would drop white space, which no client can have sent in a target.
    if (this.#known.uri !== undefined || /[ \t]/.test(uri)) return undefined;
    const origin = ORIGIN.exec(uri)?.[0] ?? '';
    if (uri[origin.length] !== '/') return undefined;
    return origin + new URL(`http://host${uri.slice(origin.length)}`).href.replace(ORIGIN, '');
  }

  host(): string {
    return this.header('host') ?? new URL(this.original.url).host;
  }

  address(): string | undefined {
    return this.#known.address;
  }

  secure(): boolean {
    return this.original.url.startsWith('https:');
  }

  header(name: string): string | undefined {
    return this.original.headers.get(name) ?? undefined;
  }

  async body(room: BodyRoom, hash: HashName): Promise<BodyDigest | BodyFault> {
    const held = (this.#held = new HeldBody(room, hash));
    return (await peekFetchBody(this.original, held)) ?? held.digest();
  }

  release(): void {
    this.#held?.release();
  }
}

interface Answer {
  readonly ok: false;
  readonly status: number;
  readonly message: string;
  readonly headers: Readonly<Record<string, string | readonly string[]>>;
}

/** A refusal from `verify()` as a fetch `Response`. Several challenges share one header line there. */
export function toResponse(refusal: Answer): Response {
  if ((refusal as Partial<Answer> | undefined)?.ok !== false) {
    const remedy = 'Await verify(), and pass its outcome only if outcome.ok is false.';
    throw misuse('toResponse: refusal', 'a refusal', kindOf(refusal), remedy);
  }
  const headers = new Headers({ 'Content-Type': 'text/plain; charset=utf-8' });
  for (const [name, values] of Object.entries(refusal.headers)) {
    for (const value of [values].flat()) headers.append(name, value);
  }
  headers.set('Cache-Control', 'no-store');
  // Bytes, because with a string a host on Node would encode a UTF-8 realm a second time.
  return new Response(new TextEncoder().encode(`${refusal.message}\n`), { status: refusal.status, headers });
}
