import type { HashName } from '../protocol/algorithms.js';
import { type UriMatch, compareUri } from '../protocol/uri.js';
import type { BodyDigest, BodyFault, BodyRoom } from './held-body.js';

/** The second argument of `verify()`: what the caller knows better than the request does. */
export interface RequestFacts {
  /** The method that the client sent, under forward auth. */
  method?: string | undefined;
  /** The target that the client sent, with its query. It wins over `requestUri`. */
  uri?: string | undefined;
  /** The client's IP address. */
  address?: string | undefined;
  /** The body, if you have read it already. `auth-int` hashes it in place of the stream. Text counts as UTF-8. */
  body?: string | Uint8Array | ArrayBuffer | undefined;
}

/** The same once they are checked. */
export type CheckedFacts = Omit<RequestFacts, 'body'> & { body?: Uint8Array | undefined };

/** A request of a protocol such as RTSP, for `verify()`. Make a new object for each request. */
export interface PlainRequest {
  readonly method: string;
  /** The target as it was sent: a path with its query, or a whole URL. */
  readonly url: string;
  /** Names may have any letter case. Values have one character for each byte, as `toString('latin1')` gives. */
  readonly headers: Readonly<Record<string, string | number | readonly string[] | undefined>>;
}

export type RequestUri = (req: object) => string;

/** All that the verifier knows of a request. Text has one character for each byte that was sent. */
export interface RequestView {
  /** The request object of the app's server, which callbacks get. */
  readonly original: object;
  /** The method as the client sent it. */
  readonly method: string;
  /** The method after any override by earlier middleware. */
  readonly routedMethod: string;
  /** The path and query as the client sent them. */
  target(): string;
  /** The target as it reached this server. `requestUri` does not change it. */
  received(): string;
  /** Every target that a handler may use. The first is the one that the router sees, relative to the mount. */
  targets(): string[];
  /** Whether the host's router takes `/private.json` for a path under the mount `/private`, as Connect does. */
  mountsAtDots(): boolean;
  /** Whether the mount has taken the whole path, whatever it was, as under Express's `app.use('*', auth)`. */
  hasWildcardMount(): boolean;
  /** The mount path, if it has no parameter and has taken the whole path. It may be a RegExp that matches anything. */
  bareMount?(): string | undefined;
  /** For a server that normalises each target, as fetch does: what it would have made of the signed `uri`. */
  respell?(uri: string): string | undefined;
  host(): string | undefined;
  address(): unknown;
  /** Makes `address()` work after the client has left. */
  keepAddress?(): void;
  /** Whether it came over TLS. */
  secure(): boolean;
  /** Whether a page of another site has asked for this WebSocket. Only guardServer() checks that. */
  isCrossSiteUpgrade?(): boolean;
  /** A header's value. `name` must be in lower case. */
  header(name: string): unknown;
  /** Whether this header came more than once. It is false where the server cannot tell. */
  isRepeated(name: string): boolean;
  /** The body, if the caller of `verify()` has read it and passed it in. */
  readonly givenBody: Uint8Array | undefined;
  /** Hashes the raw body, and leaves it for the next reader. The body counts against `room` until `release()`. */
  body(room: BodyRoom, hash: HashName): Promise<BodyDigest | BodyFault>;
  release(): void;
}

/** Whether the signed `uri` names the request, as it was sent or as the host would respell it. */
export function matchUri(uri: string, request: RequestView): UriMatch {
  const target = request.target();
  const match = compareUri(uri, target, request.host());
  const respelled = match === 'different' ? request.respell?.(uri) : undefined;
  return respelled === undefined ? match : compareUri(respelled, target, request.host());
}
