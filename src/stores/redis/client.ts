// Runs a script through the user's own `redis` or `ioredis` client.
import { DEADLINE_MS } from '../../support/deadline.js';
import { kindOf, misuse, withMessageOnly } from '../../support/errors.js';

/** A client or a cluster from the `redis` or `ioredis` package. */
export interface RedisClient {
  eval(...args: never[]): unknown;
}

interface AnyClient {
  eval(script: string, ...rest: unknown[]): Promise<unknown>;
  /** Only ioredis has these two. */
  defineCommand?: unknown;
  status?: string;
  /** Only redis has these. In the legacy mode of version 4, `v4` is the client with promises. */
  isReady?: boolean;
  options?: { legacyMode?: boolean };
  v4?: AnyClient;
  /** Only Upstash's HTTP client has this. */
  createScript?: unknown;
}

/** How many commands may wait for a client's first connection. */
const MAX_WAITING = 100;
/** A client may lose a command without settling it, so one is let through after this long, to see. */
const PROBE_AFTER_MS = 5000;

export class ScriptRunner {
  readonly #client: AnyClient;
  #wasReady = false;
  #pending = 0;
  #heardAt = 0;
  #sentAt = 0;

  constructor(client: RedisClient) {
    const given = (this.#client = client as AnyClient);
    const remedy = "Pass createClient() from 'redis' or new Redis() from 'ioredis'.";
    const wrong = (got: string): TypeError => misuse('redisStore: client', 'a Redis client', got, remedy);
    if (typeof given?.eval !== 'function') throw wrong(kindOf(client));
    if (given.constructor?.name === 'RedisLegacyClient')
      throw wrong('the result of legacy(), which takes callbacks');
    if (typeof given.createScript === 'function') throw wrong("Upstash's HTTP client");
  }

  /** A command would connect such an ioredis client, and its owner's connect() would then throw. */
  get isLazy(): boolean {
    return this.#client.status === 'wait';
  }

  async run(script: string, keys: string[], args: string[]): Promise<string> {
    this.#failIfAway();
    this.#sentAt = performance.now();
    if (this.#pending++ === 0) this.#heardAt = this.#sentAt;
    try {
      const client = this.#client.options?.legacyMode ? this.#client.v4! : this.#client;
      // EVAL rather than EVALSHA: it is one round trip even after SCRIPT FLUSH, a restart or a failover.
      const reply: unknown = await (client.defineCommand
        ? client.eval(script, keys.length, ...keys, ...args)
        : client.eval(script, { keys, arguments: args }));
      this.#wasReady = true;
      return String(reply);
    } catch (error) {
      throw withMessageOnly('redisStore', error);
    } finally {
      this.#pending--;
      this.#heardAt = performance.now();
    }
  }

  /** Both clients would queue every login during an outage, and run them all afterwards. */
  #failIfAway(): void {
    const { isReady, status = 'ready' } = this.#client;
    const starting = !this.#wasReady && status !== 'reconnecting' && this.#pending < MAX_WAITING;
    if (!(isReady ?? (status === 'ready' || this.isLazy)) && !starting) {
      throw new Error('redisStore: the client is not connected to Redis.');
    }
    const now = performance.now();
    if (this.#pending > 0 && now - this.#heardAt > DEADLINE_MS && now - this.#sentAt < PROBE_AFTER_MS) {
      throw new Error('redisStore: Redis has not answered for over 2 s.');
    }
  }
}
