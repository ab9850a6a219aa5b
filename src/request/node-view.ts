// Shows a Node request to the verifier, with what Express, Connect and HTTP/2 add to it.
import type { IncomingMessage } from 'node:http';
import type { TLSSocket } from 'node:tls';
import type { HashName } from '../protocol/algorithms.js';
import { pathOf } from '../protocol/uri.js';
import { ourTypeError } from '../support/errors.js';
import { type BodyDigest, type BodyFault, type BodyRoom, HeldBody } from './held-body.js';
import { peekBody } from './node-body.js';
import { declaresBody } from './node-patches/body-state.js';
import { makeCheapToExtend } from './node-patches/cheap-objects.js';
import type { CheckedFacts, RequestUri, RequestView } from './view.js';

type NodeRequest = IncomingMessage & {
  originalUrl?: string;
  baseUrl?: string;
  params?: object;
  upgrade?: boolean;
  originalMethod?: string;
  ip?: unknown;
  secure?: unknown;
};

/** Marks a proxy's subrequest under forwardAuth(). Registered, so that the ESM and CommonJS builds agree on it. */
export const FORWARDED = Symbol.for('express-digest-auth.forwarded');

const PEER = Symbol.for('express-digest-auth.peer');

export class NodeView implements RequestView {
  readonly original: NodeRequest;
  readonly method: string;
  readonly routedMethod: string;
  readonly givenBody: Uint8Array | undefined;
  readonly #requestUri: RequestUri | undefined;
  readonly #facts: CheckedFacts | undefined;
  #release: (() => void) | undefined;

  constructor(req: NodeRequest, requestUri: RequestUri | undefined, facts?: CheckedFacts) {
    makeCheapToExtend(req, 'originalUrl');
    this.original = req;
    this.method = facts?.method ?? sentMethod(req);
    this.routedMethod = facts?.method ?? req.method!;
    // forwardAuth() has put its uri into the request too. Dropping the fact lets `requestUri` change that uri.
    this.#facts = facts && FORWARDED in req && facts.uri === req.url ? { ...facts, uri: undefined } : facts;
    this.givenBody = facts?.body;
    this.#requestUri = requestUri;
  }

  /** Express and Connect cut the mount path off `url`, so `originalUrl` comes first. An HTTP/2 CONNECT has neither. */
  target(): string {
    const req = this.original;
    return this.#facts?.uri ?? this.#requestUri?.(req) ?? req.originalUrl ?? req.url ?? this.host() ?? '';
  }

  received(): string {
    return this.#facts?.uri ?? this.original.originalUrl ?? this.original.url ?? '';
  }

  targets(): string[] {
    if (this.#facts?.uri !== undefined) return [this.#facts.uri];
    const sent = this.target();
    const { url = sent, baseUrl = '', originalUrl = url } = this.original;
    if (url === sent && url === originalUrl && baseUrl === '') return [url];
    // Earlier middleware may have rewritten `url`, and then the mount and it no longer add up to `originalUrl`.
    return [...new Set([url, sent, originalUrl, url.startsWith('/') ? baseUrl + url : url])];
  }

  /** A request has come through Connect if it has an `originalUrl` but no `baseUrl`. */
  mountsAtDots(): boolean {
    const { originalUrl, baseUrl } = this.original;
    return originalUrl !== undefined && baseUrl === undefined && this.#facts?.uri === undefined;
  }

  /** A wildcard shows in `req.params`. Express 4 gives it a number as its name, and Express 5 a list as its value. */
  hasWildcardMount(): boolean {
    const isWildcard = ([name, value]: [string, unknown]): boolean =>
      /^\d/.test(name) || Array.isArray(value);
    return this.#mountTookAll() && Object.entries(this.original.params ?? {}).some(isWildcard);
  }

  bareMount(): string | undefined {
    const { baseUrl, params } = this.original;
    return this.#mountTookAll() && Object.keys(params ?? {}).length === 0 ? baseUrl : undefined;
  }

  #mountTookAll(): boolean {
    return Boolean(this.original.baseUrl) && pathOf(this.original.url ?? '') === '/';
  }

  host(): string | undefined {
    return (this.header(':authority') ?? this.header('host')) as string | undefined;
  }

  /** Express's `req.ip` follows its `trust proxy` setting. We read no header ourselves. */
  address(): unknown {
    const req = this.original;
    return this.#facts?.address ?? ('ip' in req ? req.ip : peerOf(req));
  }

  keepAddress(): void {
    peerOf(this.original);
  }

  /** Express's `req.secure` follows `trust proxy` too. */
  secure(): boolean {
    const { secure, socket } = this.original;
    return typeof secure === 'boolean'
      ? secure
      : (socket as Partial<TLSSocket> | undefined)?.encrypted === true;
  }

  header(name: string): unknown {
    return this.original.headers[name];
  }

  isRepeated(name: string): boolean {
    const { rawHeaders = [] } = this.original;
    return rawHeaders.filter((text, i) => i % 2 === 0 && text.toLowerCase() === name).length > 1;
  }

  async body(room: BodyRoom, hash: HashName): Promise<BodyDigest | BodyFault> {
    const req = this.original;
    if (FORWARDED in req) return 'out-of-reach';
    if (typeof req.read !== 'function') {
      throw ourTypeError(
        'SETUP',
        "verify: auth-int needs the request's stream or its body. Pass Fastify's request.raw or Koa's ctx.req, " +
          "or call verify(request, { body }), with '' if there is none.",
      );
    }
    const held = new HeldBody(room, hash);
    const release = (): void => {
      held.release();
      req.off('close', release);
    };
    // A provider may take longer than the connection lasts.
    req.on('close', (this.#release = release));
    const fault = await peekBody(req, held);
    // Up to Node 24, the body of an upgrade is left on the socket, and the request's own stream is empty.
    if (!fault && req.upgrade && declaresBody(req) && held.length === 0) return 'out-of-reach';
    return fault ?? held.digest();
  }

  release(): void {
    this.#release?.();
  }
}

/** The method that the client sent. The method-override package moves it to `originalMethod`. */
export function sentMethod(req: NodeRequest): string {
  return req.originalMethod ?? req.method!;
}

/** The socket's remote address. It is kept on the request, because a socket that has closed no longer tells it. */
export function peerOf(req: IncomingMessage & { [PEER]?: string | undefined }): string | undefined {
  return (req[PEER] ??= req.socket?.remoteAddress);
}
