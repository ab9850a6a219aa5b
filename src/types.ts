// The public types of digestAuth().
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { DigestUser, Requirement } from './access/require.js';
import type { Limiter } from './access/throttle/rate-limiter-flexible.js';
import type { AlgorithmName, Qop } from './protocol/algorithms.js';
import type { ProviderOption } from './providers/provider-option.js';
import type { PlainRequest, RequestFacts } from './request/view.js';
import type { NonceStore } from './stores/store.js';
import type { Size } from './support/arguments.js';
import type { MaybePromise } from './support/async.js';

declare module 'http' {
  interface IncomingMessage {
    /** Set by `digestAuth()` when a user has logged in. */
    digestAuth?: DigestUser;
  }
}

type OneOrMore<T> = T | readonly T[];
type AnyCase<Name extends string> = Name | Lowercase<Name> | Uppercase<Name>;

/** The `next` of Connect and Express. With an argument, the request must not be served. */
export type Next = (error?: unknown) => void;

/** Options of `digestAuth()`. `Req` and `Res` follow from the types that the callbacks are given. */
export interface DigestAuthOptions<Req = IncomingMessage, Res = ServerResponse> {
  /** The name of the login, which is part of every stored hash. */
  realm: string;
  /** Where the users are: an htdigest file or another provider. */
  provider: ProviderOption<Req>;
  /**
   * The paths that need a login, each with all that is below it.
   * For example `'/private'`. Default: everything.
   */
  only?: OneOrMore<string> | undefined;
  /** The paths that stay open, even inside `only`. */
  except?: OneOrMore<string> | undefined;
  /** Lets a request pass with no login and no address check. */
  skip?: ((req: Req) => MaybePromise<boolean>) | undefined;
  /** Which users may pass after logging in. Default: `'valid-user'`. */
  require?: Requirement<Req> | undefined;
  /** An Apache group file. */
  groupFile?: string | URL | undefined;
  /** The addresses and CIDR ranges that may pass. Default: everyone. */
  allowFrom?: OneOrMore<string> | undefined;
  /** Whether a request needs both an allowed address and a login, or either. Default: `'all'`. */
  satisfy?: 'all' | 'any' | undefined;
  /** Limits wrong guesses, with a limiter from rate-limiter-flexible. */
  throttle?: { limiter: Limiter; key?: ((req: Req, username: string) => string) | undefined } | undefined;
  /** Leaves `Cache-Control` on guarded responses as your app set it. Default: `false`. */
  sharedCache?: boolean | undefined;
  /** The hash algorithms to offer, in order. Default: `'MD5'`. */
  algorithm?: OneOrMore<AnyCase<AlgorithmName>> | undefined;
  /** Whether a digest covers the body as well as the method and URI. Default: `'auth'`. */
  qop?: OneOrMore<AnyCase<Qop>> | undefined;
  /** Also accepts Basic authentication over TLS. Default: `false`. */
  basic?: boolean | ((req: Req) => boolean) | undefined;
  /** Tells clients which URIs share this login, and guards nothing. */
  domain?: OneOrMore<string> | undefined;
  /** Lets clients send a hash of the user name in place of the name. Default: `false`. */
  userhash?: boolean | undefined;
  /** Sends `charset=UTF-8` in the challenge. Default: `true`. */
  charset?: boolean | undefined;
  /** Text that is sent in the challenge and never checked. */
  opaque?: string | undefined;
  /** Sends `Authentication-Info`, with which a client can check the server. Default: `false`. */
  authInfo?: boolean | undefined;
  /** Acts as a forward proxy, with status 407 and the `Proxy-*` headers. Default: `false`. */
  proxy?: boolean | undefined;
  /** How long a nonce can be used. In seconds; below 0 never expires, and 0 is one use. Default: `300`. */
  nonceLifetime?: number | undefined;
  /** How nonces are encoded, and what they are tied to. Default: hex, unbound. */
  nonceFormat?:
    { encoding?: 'hex' | 'base64url' | undefined; bindTo?: ((req: Req) => string) | undefined } | undefined;
  /** Refuses a count that was already used with its nonce. Default: `true`. */
  ncCheck?: boolean | 'header' | undefined;
  /** Where the used counts are kept. Default: memory of this process. */
  store?: NonceStore | undefined;
  /**
   * The key that signs nonces, of 16 bytes or more.
   * In a list, the first signs and all verify. Default: random.
   */
  secret?: OneOrMore<string | Uint8Array> | undefined;
  /** Gives the URI that the client sent, behind a proxy that rewrites paths. Default: `req.originalUrl`. */
  requestUri?: ((req: Req) => string) | undefined;
  /** Which clients may leave the query out of the signed URI. Default: `false`. */
  queryStringHack?: boolean | RegExp | ((req: Req) => boolean) | undefined;
  /** The largest body that `auth-int` accepts. Default: `'1M'`. */
  bodyLimit?: Size | undefined;
  /** The most memory that all pending `auth-int` bodies may hold together. Default: 64 × `bodyLimit`. */
  bodyMemory?: Size | undefined;
  /** Called when a user has passed every check. */
  onSuccess?: ((user: DigestUser, req: Req) => unknown) | undefined;
  /** Called for every refusal. */
  onFailure?: ((refusal: Refusal, req: Req) => unknown) | undefined;
  /** Writes the body of a refusal. Default: plain text. */
  respond?: ((refusal: Refusal, req: Req, res: Res, next: Next) => unknown) | undefined;
}

/** All that `digestAuth()` takes: `DigestAuthOptions`, `locations` and `identify`. */
export interface SiteOptions<Req = IncomingMessage, Res = ServerResponse> extends DigestAuthOptions<
  Req,
  Res
> {
  /** Gives each part of a site its own rule and login, by path. */
  locations?: Readonly<Record<string, LocationOptions<Req>>> | undefined;
  /** Gives the name of a user who has logged in some other way, such as with a session cookie. */
  identify?: ((req: Req) => MaybePromise<string | false | null | undefined>) | undefined;
}

/** What `require` takes, `'anyone'` for no login, or `'nobody'`. A function also gets the location's `:name` values. */
export type LocationRequirement<Req = IncomingMessage> =
  | 'anyone'
  | 'nobody'
  | 'valid-user'
  | { users?: readonly string[] | undefined; groups?: readonly string[] | undefined }
  | ((user: DigestUser, req: Req, values: Record<string, string>) => MaybePromise<boolean>);

// prettier-ignore
type Inherited =
  | 'groupFile' | 'domain' | 'algorithm' | 'qop' | 'basic' | 'userhash' | 'charset' | 'opaque' | 'authInfo'
  | 'nonceLifetime' | 'nonceFormat' | 'ncCheck' | 'queryStringHack' | 'sharedCache';

/** One entry of `locations`. It must say who may pass, and inherits only how they log in. */
export interface LocationOptions<Req = IncomingMessage> extends Pick<DigestAuthOptions<Req>, Inherited> {
  /** Who may read and write. It cannot stand beside `read` or `write`. */
  require?: LocationRequirement<Req> | undefined;
  /** Who may use GET, HEAD, OPTIONS, PROPFIND and REPORT. Default: nobody. */
  read?: LocationRequirement<Req> | undefined;
  /** Who may use any other method. Default: nobody. */
  write?: LocationRequirement<Req> | undefined;
  /** The methods that `read` covers here, in place of those five. HEAD goes with GET. */
  readMethods?: OneOrMore<string> | undefined;
  /** A WebDAV share starts here, so a request that takes a folder must pass every location inside that folder. */
  webdav?: true | undefined;
  /** Covers this path alone, and nothing below it. Default: `false`. */
  exact?: boolean | undefined;
  /** The addresses and CIDR ranges that may pass. Those of the top level and of outer locations hold too. */
  allowFrom?: OneOrMore<string> | undefined;
  /** With `'any'`, the addresses in `allowFrom` meet `require`, or else `read`, with no login. Default: `'all'`. */
  satisfy?: 'all' | 'any' | undefined;
  /** The name of the login. Default: that of the location around this one. */
  realm?: string | undefined;
  /** Where the users are. Default: as in the location around this one. */
  provider?: DigestAuthOptions<Req>['provider'] | undefined;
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
  /** Absent if the request is for an open path, was skipped, or passed by its address. */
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
  /** The key of the location whose rule refused. The top level has none. It is not enumerable. */
  readonly location?: string;
  /** The option that refused, if one did. It is not enumerable. */
  readonly rule?: 'read' | 'write' | 'require' | 'allowFrom';
  headers: OutcomeHeaders;
}

/** What `verify()` decided. */
export type Outcome = Acceptance | Refusal;

/** The middleware that `digestAuth()` returns. */
export interface DigestAuth<Req = IncomingMessage, Res = ServerResponse> {
  (req: Req, res: Res, next: Next): void;
  /** Decides without writing a response. It rejects where the middleware would call `next(error)`. */
  verify(req: Req, facts?: RequestFacts): Promise<Outcome>;
}

/** A fetch `Request`, or a host's wrapper of a Node request. */
export interface HostRequest {
  readonly method: string;
  readonly url: string;
  readonly headers: object;
}

/** Some hosts, such as Hono, take only a literal status. `Refusal` has any number, because apps make refusals too. */
type FetchOutcome = Acceptance | (Refusal & { status: 400 | 401 | 403 | 407 | 413 | 429 | 503 });

/** What `digestAuth()` returns if its callbacks are typed for another request than Node's. */
export interface HostAuth<Req, Res> extends DigestAuth<Req, Res> {
  verify(req: Req, facts?: RequestFacts): Promise<FetchOutcome>;
}

/**
 * What `digestAuth()` usually returns. Its `verify()` also takes a fetch `Request` or a plain object, unless a
 * callback needs Express's request.
 */
export interface NodeAuth<Req, Res> extends DigestAuth<Req, Res> {
  verify(req: IncomingMessage extends Req ? Request : never, facts?: RequestFacts): Promise<FetchOutcome>;
  verify(req: IncomingMessage extends Req ? PlainRequest : never, facts?: RequestFacts): Promise<Outcome>;
  verify(req: Req, facts?: RequestFacts): Promise<Outcome>;
}
