// A request as guardServer() sees it, before any framework has.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { NodeView } from '../../request/node-view.js';
import type { RequestUri } from '../../request/view.js';
import { type FromRequest, callNow } from '../../support/callbacks.js';
import { warnOfUnnamedProxy } from '../../warnings/hosts.js';
import { isFromOtherSite } from './origins.js';

/** What guardServer() knows of its server. */
export interface ServerFacts {
  readonly address: FromRequest<unknown> | undefined;
  readonly trustsProxy: boolean;
  readonly origins: readonly string[];
  framework: 'Express' | 'Connect' | undefined;
}

// Registered, so that the ESM and CommonJS builds agree on it. The number changes with the shape.
export const IN_FRONT = Symbol.for('express-digest-auth.in-front.1');

/** The hidden member of an instance that guardServer() calls to get its middleware. */
export interface StandsInFront {
  [IN_FRONT](
    facts: ServerFacts,
  ): (req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void) => void;
}

/** Warns if a request seems to come through a proxy that guardServer() was not told of. */
export function watchForProxy(req: IncomingMessage, facts: ServerFacts): void {
  if (!facts.address && !facts.trustsProxy && req.headers['x-forwarded-for'] !== undefined)
    warnOfUnnamedProxy(facts);
}

export class ServerView extends NodeView {
  readonly #facts: ServerFacts;
  #address: unknown;

  constructor(req: IncomingMessage, requestUri: RequestUri | undefined, facts: ServerFacts) {
    super(req, requestUri);
    this.#facts = facts;
  }

  override mountsAtDots(): boolean {
    return this.#facts.framework === 'Connect';
  }

  /** With the `address` option, there is no fallback to the socket's address, because that is the proxy's. */
  override address(): unknown {
    const { address } = this.#facts;
    return address ? (this.#address ??= callNow('address', address, this.original)) : super.address();
  }

  isCrossSiteUpgrade(): boolean {
    const { origin, upgrade } = this.original.headers;
    // HTTP/2 opens a WebSocket with CONNECT.
    if (origin === undefined || (upgrade === undefined && this.method !== 'CONNECT')) return false;
    return isFromOtherSite(origin, this.host()) && !this.#facts.origins.includes(origin);
  }
}
