// Runs a script through the user's own `redis` or `ioredis` client.
import { hash } from 'node:crypto';
import { Breaker } from '../../support/deadline.js';
import { kindOf, ourError, storeFailed, toError, usageError } from '../../support/errors.js';

/** A client or a cluster from the `redis` or `ioredis` package. */
export interface RedisClient {
  eval(...args: never[]): unknown;
}

type Eval = (script: string, ...rest: unknown[]) => Promise<unknown>;

interface AnyClient {
  eval: Eval;
  /** Only ioredis has these three. */
  evalsha?: Eval;
  defineCommand?: unknown;
  status?: string;
  /** Only redis has these. In the legacy mode of version 4, `v4` is the client with promises. */
  evalSha?: Eval;
  isReady?: boolean;
  options?: { legacyMode?: boolean };
  v4?: AnyClient;
  /** Only Upstash's HTTP client has this. */
  createScript?: unknown;
}

const EVALSHA_DENIED = /^NOPERM|evalsha|unknown command/i;

export class ScriptRunner {
  readonly #client: AnyClient;
  /** The SHA-1 of each script that has been sent as text, with which it can be run again. */
  readonly #hashes = new Map<string, string>();
  readonly #breaker = new Breaker('redisStore: Redis', 'has not answered for over 2 s');
  #hashesDenied = false;
  #wasReady = false;

  constructor(client: RedisClient) {
    const given = (this.#client = client as AnyClient);
    const remedy = "Pass createClient() from 'redis' or new Redis() from 'ioredis'.";
    const wrong = (got: string): TypeError => usageError('redisStore: client', 'a Redis client', got, remedy);
    if (typeof given?.eval !== 'function') throw wrong(kindOf(client));
    if (given.constructor?.name === 'RedisLegacyClient')
      throw wrong('the result of legacy(), which takes callbacks');
    if (typeof given.createScript === 'function') throw wrong("Upstash's HTTP client");
  }

  /**
   * True for an ioredis client with `lazyConnect`. A command would connect it, and the app's own connect() would then
   * throw.
   */
  get isLazy(): boolean {
    return this.#client.status === 'wait';
  }

  async run(script: string, keys: string[], args: string[], logins = 1): Promise<string> {
    if (this.#isAway())
      throw ourError('STORE_UNAVAILABLE', 'redisStore: the client is not connected to Redis.');
    const send = (): Promise<unknown> =>
      this.#byHashOrText(script, keys, args).catch((error) => Promise.reject(toRedisError(error)));
    const reply = await this.#breaker.ask(send, logins);
    this.#wasReady = true;
    return String(reply);
  }

  async #byHashOrText(script: string, keys: string[], args: string[]): Promise<unknown> {
    const client = this.#client.options?.legacyMode ? this.#client.v4! : this.#client;
    const rest = client.defineCommand ? [keys.length, ...keys, ...args] : [{ keys, arguments: args }];
    const byHash = client.defineCommand ? client.evalsha : client.evalSha;
    const sha1 = this.#hashes.get(script);
    if (sha1 && byHash && !this.#hashesDenied) {
      try {
        return await byHash.call(client, sha1, ...rest);
      } catch (error) {
        // After either error the script has not run. Its text loads it again.
        const { message } = toError(error);
        if (EVALSHA_DENIED.test(message)) this.#hashesDenied = true;
        else if (!message.includes('NOSCRIPT')) throw error;
      }
    }
    if (!sha1) this.#hashes.set(script, hash('sha1', script));
    return client.eval(script, ...rest);
  }

  /**
   * Whether the connection is lost. Both clients would queue every login until it is back, so we fail at once instead.
   * Only the first connection is waited for.
   */
  #isAway(): boolean {
    const { isReady, status = 'ready' } = this.#client;
    if (isReady ?? (status === 'ready' || this.isLazy)) return false;
    return this.#wasReady || status === 'reconnecting';
  }
}

const DENIED = /NOPERM|ACL failure|can't run|may not run|not allowed from script|unknown (Redis )?command/i;

export function toRedisError(thrown: unknown): Error {
  const { message } = toError(thrown);
  const command = /\b([A-Z]+) failed: /.exec(message)?.[1];
  if (!command || !DENIED.test(message)) return storeFailed('redisStore', thrown);
  return ourError(
    'SETUP',
    `redisStore: Redis does not let our script run ${command}. Give the Redis user +${command.toLowerCase()}. ` +
      `If your service does not offer ${command} in scripts, use one that does.`,
  );
}
