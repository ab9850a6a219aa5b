// Shows a fetch Request to the verifier.
import type { HashName } from '../protocol/algorithms.js';
import { isRtsp, withoutRtspOrigin } from '../protocol/uri.js';
import { peekFetchBody } from './fetch-body.js';
import { type BodyDigest, type BodyFault, type BodyRoom, HeldBody } from './held-body.js';
import type { CheckedFacts, RequestUri, RequestView } from './view.js';

const ORIGIN = /^[a-z]+:\/\/[^/?#]*/i;

export class FetchView implements RequestView {
  readonly original: Request;
  readonly method: string;
  readonly routedMethod: string;
  readonly givenBody: Uint8Array | undefined;
  readonly #requestUri: RequestUri | undefined;
  readonly #facts: CheckedFacts;
  #held: HeldBody | undefined;

  constructor(request: Request, requestUri: RequestUri | undefined, facts: CheckedFacts) {
    this.original = request;
    this.method = this.routedMethod = facts.method ?? request.method;
    this.#requestUri = requestUri;
    this.#facts = facts;
    this.givenBody = facts.body;
  }

  target(): string {
    return this.#facts.uri ?? this.#requestUri?.(this.original) ?? this.received();
  }

  /** An HTTP URL loses its scheme and host, because where TLS ends at a proxy the scheme is only the server's guess. */
  received(): string {
    const { url } = this.original;
    return this.#facts.uri ?? (isRtsp(url) ? url : url.replace(ORIGIN, ''));
  }

  targets(): string[] {
    const targets = [this.received(), this.target()];
    return isRtsp(this.original.url) ? targets.map(withoutRtspOrigin) : targets;
  }

  mountsAtDots(): boolean {
    return false;
  }

  hasWildcardMount(): boolean {
    return false;
  }

  /**
   * Puts the signed uri through the URL parser, as the request's URL has been. The parser resolves dot segments, turns
   * "\" into "/" and escapes some characters.
   */
  respell(uri: string): string | undefined {
    // The parser would drop white space, which no client can have sent in a target.
    if (this.#facts.uri !== undefined || /[ \t]/.test(uri)) return undefined;
    const origin = ORIGIN.exec(uri)?.[0] ?? '';
    if (uri[origin.length] !== '/') return undefined;
    return origin + new URL(`http://host${uri.slice(origin.length)}`).href.replace(ORIGIN, '');
  }

  host(): string | undefined {
    const { url } = this.original;
    return this.header('host') ?? (URL.canParse(url) ? new URL(url).host : undefined);
  }

  address(): string | undefined {
    return this.#facts.address;
  }

  secure(): boolean {
    return this.original.url.startsWith('https:');
  }

  header(name: string): string | undefined {
    // get() throws on the name of an HTTP/2 pseudo-header.
    return name.startsWith(':') ? undefined : (this.original.headers.get(name) ?? undefined);
  }

  isRepeated(): boolean {
    return false;
  }

  async body(room: BodyRoom, hash: HashName): Promise<BodyDigest | BodyFault> {
    const held = (this.#held = new HeldBody(room, hash));
    return (await peekFetchBody(this.original, held)) ?? held.digest();
  }

  release(): void {
    this.#held?.release();
  }
}
