import { checkKeys } from '../support/checks.js';
import { kindOf, misuse, show } from '../support/errors.js';
import { RedisClock } from './redis-clock.js';
import { CLAIM, SEEN, SYNC } from './redis-script.js';
import { type NonceStore, checkClaimResult } from './store.js';

/** A client or a cluster from the `redis` or `ioredis` package. */
export interface RedisClient {
  eval(...args: never[]): unknown;
}

/** Options of `redisStore()`. */
export interface RedisStoreOptions {
  /** The start of every key. Default: `'digest-auth:'`. */
  prefix?: string | undefined;
}

interface AnyClient {
  eval(script: string, ...rest: unknown[]): Promise<unknown>;
  /** Only ioredis has these two. */
  defineCommand?: unknown;
  status?: string;
}

/** Keeps nonce counts in Redis, for several processes or machines. Connecting and closing stay with the caller. */
export function redisStore(client: RedisClient, options: RedisStoreOptions = {}): NonceStore {
  const redis = client as AnyClient;
  if (typeof redis?.eval !== 'function') {
    const remedy = "Pass createClient() from 'redis' or new Redis() from 'ioredis'.";
    throw misuse('redisStore: client', 'a Redis client', kindOf(client), remedy);
  }
  const { prefix = 'digest-auth:' } = checkKeys('redisStore: options', options, ['prefix']);
  if (typeof prefix !== 'string' || prefix.includes('{}')) {
    throw misuse(
      'redisStore: prefix',
      'text without "{}"',
      show(prefix),
      "Use something like 'myapp:digest:'.",
    );
  }
  // The braces put all keys in one Cluster slot, so that one script can see `since` and a nonce together.
  const key = (name: string): string => `${prefix}{v1}:${name}`;

  // EVAL rather than EVALSHA: it is one round trip even after SCRIPT FLUSH, a restart or a failover.
  async function run(script: string, keys: string[], args: string[]): Promise<string> {
    try {
      const reply = redis.defineCommand
        ? redis.eval(script, keys.length, ...keys, ...args)
        : redis.eval(script, { keys, arguments: args });
      return String(await reply);
    } catch (error) {
      // No `cause`: ioredis 5 attaches the failed command to its errors, and that may be AUTH with the password.
      // eslint-disable-next-line preserve-caught-error
      throw new Error(`redisStore: ${(error as Error).message || (error as Error).constructor.name}`);
    }
  }

  async function runTimed(script: string, keys: string[], args: string[]): Promise<string | undefined> {
    const [time, result] = (await run(script, [key('since'), ...keys], args)).split(' ');
    if (!(Number(time) > 0)) throw new Error('redisStore: the client gave a reply of an unknown form.');
    clock.set(Number(time));
    return result;
  }

  const clock = new RedisClock(() => runTimed(SYNC, [], []));
  // A command would connect a lazy ioredis client, and its owner's connect() would then throw.
  if (redis.status !== 'wait') void clock.sync();

  return {
    shared: true,
    clock,
    async claim({ id, issuedAt, expiresAt }, count) {
      const args = [issuedAt, Math.min(expiresAt, Number.MAX_SAFE_INTEGER), count].map(String);
      return checkClaimResult(await runTimed(CLAIM, [key(id)], args));
    },
    seen: async ({ id }) => (await run(SEEN, [key(id)], [])) === '1',
  };
}
