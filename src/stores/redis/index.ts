import { checkKeys } from '../../support/checks.js';
import { misuse, show, warnOnce } from '../../support/errors.js';
import { type NonceStore, checkClaimResult } from '../store.js';
import { type RedisClient, ScriptRunner } from './client.js';
import { RedisClock } from './clock.js';
import { CLAIM, SEEN, SYNC, UNKNOWN } from './script.js';

/** Options of `redisStore()`. */
export interface RedisStoreOptions {
  /** The start of every key. Default: `'digest-auth:'`. */
  prefix?: string | undefined;
}

const NO_INFO =
  'redisStore() may not run INFO, so it cannot notice a restart from a snapshot, a failover or an eviction. ' +
  'A used header can then pass once more. Give the Redis user +info.';

const evicts = (policy: string): string =>
  `Redis has maxmemory-policy ${policy}, so it may evict nonce counts. redisStore() notices that only with ` +
  'more memory and the right to ZADD, and clients have to answer new challenges. Set maxmemory-policy noeviction.';

/** Keeps nonce counts in Redis, for several processes or machines. Connecting and closing stay with the caller. */
export function redisStore(client: RedisClient, options: RedisStoreOptions = {}): NonceStore {
  const redis = new ScriptRunner(client);
  const { prefix = 'digest-auth:' } = checkKeys('redisStore: options', options, ['prefix']);
  if (typeof prefix !== 'string' || prefix.includes('{}')) {
    throw misuse(
      'redisStore: prefix',
      'text without "{}"',
      show(prefix),
      "Use something like 'myapp:digest:'.",
    );
  }
  // The braces put all keys in one Cluster slot, so that one script can see them together.
  const key = (name: string): string => `${prefix}{v1}:${name}`;
  const ownKeys = ['since', 'server', 'used'].map(key);
  let lastServer = UNKNOWN;

  async function run(script: string, keys: string[], args: string[]): Promise<string | undefined> {
    const reply = await redis.run(
      script,
      [...ownKeys, ...keys],
      [lastServer, String(clock.atLeast()), ...args],
    );
    const [time, result, server, policy = UNKNOWN] = reply.split(' ');
    if (!(Number(time) > 0)) throw new Error('redisStore: the client gave a reply of an unknown form.');
    clock.set(Number(time));
    lastServer = server ?? UNKNOWN;
    if (server === UNKNOWN) warnOnce(client, 'REDIS_INFO', NO_INFO);
    if (policy !== UNKNOWN && policy !== 'noeviction') warnOnce(client, 'REDIS_EVICTION', evicts(policy));
    return result;
  }

  const clock = new RedisClock(() => run(SYNC, [], []));
  if (!redis.isLazy) void clock.sync();

  return {
    shared: true,
    clock,
    async claim({ id, issuedAt, expiresAt }, count) {
      const args = [issuedAt, Math.min(expiresAt, Number.MAX_SAFE_INTEGER), count].map(String);
      return checkClaimResult(await run(CLAIM, [key(id)], args));
    },
    seen: async ({ id }) => (await redis.run(SEEN, [key(id)], [])) === '1',
  };
}
