export { explain } from './hosts/explain/index.js';
export { forwardAuth } from './hosts/forward-auth.js';
export { guardServer } from './hosts/guard-server/index.js';
export { deferContinue } from './request/node-patches/continue.js';
export { toResponse } from './hosts/response/to-response.js';
export { digestAuth } from './hosts/digest-auth.js';
export { memoryStore } from './stores/memory.js';
export { redisStore } from './stores/redis/index.js';
export { sqliteStore } from './stores/sqlite/index.js';
export { dbmFile } from './providers/dbm/index.js';
export { ha1 } from './providers/ha1.js';
export { htdigestFile } from './providers/htdigest/index.js';
export { keyValue } from './providers/key-value/index.js';
export { staticUsers } from './providers/static-users.js';
export { withPrevious } from './providers/with-previous.js';
export { deleteUser, setPassword } from './providers/htdigest/edit/index.js';

export type { DigestUser, Requirement } from './access/require.js';
export type { ExplainRequest, Explanation } from './hosts/explain/index.js';
export type { ForwardAuthOptions } from './hosts/forward-auth.js';
export type { GuardServerOptions } from './hosts/guard-server/index.js';
export type { Clock } from './stores/clock.js';
export type { MemoryStoreOptions } from './stores/memory.js';
export type { RedisClient } from './stores/redis/client.js';
export type { RedisStoreOptions } from './stores/redis/index.js';
export type { SqliteStore, SqliteStoreOptions } from './stores/sqlite/index.js';
export type { Nonce } from './protocol/nonce.js';
export type { ClaimResult, NonceStore } from './stores/store.js';
export type { AlgorithmName, HashName, Qop } from './protocol/algorithms.js';
export type { Ha1Input } from './providers/ha1.js';
export type { HtdigestOptions } from './providers/htdigest/index.js';
export type { KeyValueStore } from './providers/key-value/store-reader.js';
export type { Provider, UserQuery, UserRecord } from './providers/provider.js';
export type {
  Acceptance,
  DigestAuth,
  DigestAuthOptions,
  LocationOptions,
  LocationRequirement,
  Outcome,
  Reason,
  Refusal,
  SiteOptions,
} from './types.js';

// The types above refer to these. A program that is compiled with declarations must be able to name each of them.
export type { Limiter, LimiterPoints } from './access/throttle/rate-limiter-flexible.js';
export type { BeforeStep } from './hosts/guard-server/before.js';
export type { AnyHostProvider, UserRow } from './providers/provider.js';
export type { ProviderOption } from './providers/provider-option.js';
export type { PlainRequest, RequestFacts } from './request/view.js';
export type { OnError } from './hosts/response/server-error.js';
export type { RefusalLike } from './hosts/response/to-response.js';
export type { Size } from './support/arguments.js';
export type { MaybePromise } from './support/async.js';
export type { HostAuth, HostRequest, Next, NodeAuth, OutcomeHeaders } from './types.js';
export type { Identity } from './providers/htdigest/edit/content.js';
export type { PasswordInput } from './providers/htdigest/edit/index.js';
