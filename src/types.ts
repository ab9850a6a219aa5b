// The public types of digestAuth().
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { DigestUser, Requirement } from './access/require.js';
import type { Limiter } from './access/limiter.js';
import type { Known } from './hosts/view.js';
import type { AlgorithmName, Qop } from './protocol/algorithms.js';
import type { Provider, UserQuery } from './providers/provider.js';
import type { NonceStore } from './stores/store.js';
import type { MaybePromise } from './support/async.js';
import type { Size } from './support/checks.js';

declare module 'http' {
  interface IncomingMessage {
    /** Set by `digestAuth()` when a user has logged in. */
    digestAuth?: DigestUser;
  }
}

type OneOrMore<T> = T | readonly T[];
type AnyCase<Name extends string> = Name | Lowercase<Name> | Uppercase<Name>;
/** A `Provider` as a plain function, from which `Req` is inferred as from the other callbacks. */
type StrictProvider<Req> = (query: UserQuery, req: Req) => ReturnType<Provider>;

/** The `next` of Connect and Express. With an argument, the request must not be served. */
export type Next = (error?: unknown) => void;

/** Options of `digestAuth()`. `Req` and `Res` follow from the types that the callbacks are given. */
export interface DigestAuthOptions<Req = IncomingMessage, Res = ServerResponse> {
  /** The name of the protected area. It is part of every stored hash. */
  realm: string;
  /** Where the users are. A path is short for `htdigestFile(path)`. The first to know a user decides. */
  provider: OneOrMore<StrictProvider<Req> | string | URL>;
  only?: OneOrMore<string> | undefined;
  except?: OneOrMore<string> | undefined;
  sharedCache?: boolean | undefined;
  /** The URIs that share this login. */
  domain?: OneOrMore<string> | undefined;
  /** `'auth-int'` signs the body too. `'none'` is RFC 2069, which has no counts. Default: `'auth'`. */
  qop?: AnyCase<'none'> | OneOrMore<AnyCase<Exclude<Qop, 'none'>>> | undefined;
  /** Offered in this order. Default: `'MD5'`, the only one that every client can use. */
  algorithm?: OneOrMore<AnyCase<AlgorithmName>> | undefined;
  /** Seconds. Below 0 never expires; 0 is one use within 300 s. Default: `300`. */
  nonceLifetime?: number | undefined;
  /** How nonces are spelled (default: hex), and what they are tied to (default: nothing). */
  nonceFormat?:
    { encoding?: 'hex' | 'base64url' | undefined; bindTo?: ((req: Req) => string) | undefined } | undefined;
  /** Refuse a count that was used before, or with `'header'` only the same header. Default: `true`. */
  ncCheck?: boolean | 'header' | undefined;
  /** Where counts are kept. Default: one `'16M'` memory store for the process. */
  store?: NonceStore | undefined;
  /** Signs nonces; 16 bytes or more. In a list the first signs and all verify. Default: random for the process. */
  secret?: OneOrMore<string | Uint8Array> | undefined;
  /** Which clients may leave the query out of the signed URI. A RegExp is matched against the User-Agent. */
  queryStringHack?: boolean | RegExp | ((req: Req) => boolean) | undefined;
  /** Who may pass after logging in. Default: `'valid-user'`. */
  require?: Requirement<Req> | undefined;
  /** An Apache group file. */
  groupFile?: string | URL | undefined;
  /** Addresses and CIDR ranges, IPv4 and IPv6. */
  allowFrom?: OneOrMore<string> | undefined;
  /** `'all'` needs an allowed address and a password, `'any'` needs either. Default: `'all'`. */
  satisfy?: 'all' | 'any' | undefined;
  /** Lets a request pass, with no login and no address check, by giving `true`. */
  skip?: ((req: Req) => MaybePromise<boolean>) | undefined;
  /** The target as the client sent it, behind a proxy that rewrites paths. */
  requestUri?: ((req: Req) => string) | undefined;
  /** Offer hashed user names. Plain names still work. Default: `false`. */
  userhash?: boolean | undefined;
  /** Send `charset=UTF-8` in the challenge. Default: `true`. */
  charset?: boolean | undefined;
  /** Also take Basic: over TLS for `true`, or wherever the function gives `true`. Default: `false`. */
  basic?: boolean | ((req: Req) => boolean) | undefined;
  /** Send `Authentication-Info` with `rspauth`. Default: `false`. */
  authInfo?: boolean | undefined;
  /** Sent in the challenge and never trusted. */
  opaque?: string | undefined;
  /** Act as a proxy: 407 and the `Proxy-*` headers. Default: `false`. */
  proxy?: boolean | undefined;
  /** The largest body that `auth-int` hashes. Default: `'1M'`. */
  bodyLimit?: Size | undefined;
  /** The most that all pending `auth-int` bodies hold together. Default: 64 times `bodyLimit`. */
  bodyMemory?: Size | undefined;
  /** Limits wrong guesses, with a limiter from rate-limiter-flexible. The default `key` is the client's address. */
  throttle?: { limiter: Limiter; key?: ((req: Req, username: string) => string) | undefined } | undefined;
  /** Called, and awaited, when a user has passed every check. */
  onSuccess?: ((user: DigestUser, req: Req) => unknown) | undefined;
  /** Called, and awaited, for every refusal. */
  onFailure?: ((refusal: Refusal, req: Req) => unknown) | undefined;
  /** Writes the body of a refusal. The status and headers are set already. */
  respond?: ((refusal: Refusal, req: Req, res: Res, next: Next) => unknown) | undefined;
}

/** Why a request was refused. */
export type Reason =
  | 'forbidden'
  | 'missing'
  | 'malformed'
  | 'unsupported'
  | 'uri-mismatch'
  | 'body-too-large'
  | 'unknown-user'
  | 'wrong-password'
  | 'stale'
  | 'replay';

/** Response headers by name. Values have one character per byte, as `res.setHeader()` takes them. */
export type OutcomeHeaders = Record<string, string | string[]>;

/** A request that may go on. */
export interface Acceptance {
  ok: true;
  /** Absent if the request is outside the area, was skipped, or passed by its address. */
  user: DigestUser | undefined;
  headers: OutcomeHeaders;
  /** `true` if the request passed by a login or its address, so that its response needs `Cache-Control: private`. */
  readonly private?: boolean;
}

/** A request that may not go on. */
export interface Refusal {
  ok: false;
  status: number;
  /** For logs. Showing it to the client would tell which users exist. */
  reason: Reason;
  /** Safe to show to the client. */
  message: string;
  /** The name that the client claimed. */
  username?: string;
  headers: OutcomeHeaders;
}

/** What `verify()` decided. */
export type Outcome = Acceptance | Refusal;

/** The middleware that `digestAuth()` returns. */
export interface DigestAuth<Req = IncomingMessage, Res = ServerResponse> {
  (req: Req, res: Res, next: Next): void;
  /** Decides without writing a response. It rejects where the middleware would call `next(error)`. */
  verify(req: Req, known?: Known): Promise<Outcome>;
}

/** A fetch `Request`, or a host's wrapper of a Node request. */
export interface HostRequest {
  readonly method: string;
  readonly url: string;
  readonly headers: object;
}

/** For hosts that take only a literal status. `Refusal` itself has any number, as apps make their own. */
type FetchOutcome = Acceptance | (Refusal & { status: 400 | 401 | 403 | 407 | 413 | 429 | 503 });

export interface HostAuth<Req, Res> extends DigestAuth<Req, Res> {
  verify(req: Req, known?: Known): Promise<FetchOutcome>;
}

/** It takes a fetch `Request` too, unless a callback has asked for more than Node's plain request. */
export interface NodeAuth<Req, Res> extends DigestAuth<Req, Res> {
  verify(req: IncomingMessage extends Req ? Request : never, known?: Known): Promise<FetchOutcome>;
  verify(req: Req, known?: Known): Promise<Outcome>;
}
