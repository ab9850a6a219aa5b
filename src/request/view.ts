import type { HashName } from '../protocol/algorithms.js';
import { type UriMatch, compareUri } from '../protocol/uri.js';
import type { BodyDigest, BodyFault, BodyRoom } from './held-body.js';

/** What the host knows better than the request does. */
export interface RequestFacts {
  /** The method that the client sent, under forward auth. */
  method?: string | undefined;
  /** The target that the client sent, with its query. It wins over `requestUri`. */
  uri?: string | undefined;
  /** The client's IP address. */
  address?: string | undefined;
}

export type RequestUri = (req: object) => string;

/** All that the verifier knows of a request. Text has one character for each byte that was sent. */
export interface RequestView {
  /** The host's own object, for callbacks. */
  readonly original: object;
  /** As the client sent it. */
  readonly method: string;
  /** After any override by earlier middleware. */
  readonly routedMethod: string;
  /** As the client sent it. */
  target(): string;
  /** As it reached this server, which `requestUri` does not change. */
  received(): string;
  /** Every target that a handler may go by. The first is the one that is routed, relative to the mount. */
  targets(): string[];
  /** Whether the host's router takes `/private.json` for a path under the mount `/private`, as Connect does. */
  mountsAtDots(): boolean;
  /** Whether the mount has taken the whole path, whatever it was, as under Express's `app.use('*', auth)`. */
  hasWildcardMount(): boolean;
  /** A mount with no parameter that has left nothing of the path. It may be a wildcard that does not show. */
  bareMount?(): string | undefined;
  /** Where the host has respelled the target: what it would have made of `uri`. */
  respell?(uri: string): string | undefined;
  host(): string | undefined;
  address(): unknown;
  /** Makes `address()` work after the client has left. */
  keepAddress?(): void;
  /** Whether it came over TLS. */
  secure(): boolean;
  /** Where the host checks it: whether a page of another site has asked for this WebSocket. */
  isCrossSiteUpgrade?(): boolean;
  /** `name` is in lower case. */
  header(name: string): unknown;
  /** Whether the host can tell that this header came more than once. */
  isRepeated(name: string): boolean;
  /** Hashes the raw body and leaves it for the next reader. It takes up `room` until `release`. */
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
