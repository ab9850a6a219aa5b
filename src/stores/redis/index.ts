import { checkKeys } from '../../support/arguments.js';
import { ourError, show, usageError } from '../../support/errors.js';
import { warnOfRedisRisks } from '../../warnings/redis.js';
import { inBatches } from '../batch.js';
import { type NonceStore, checkClaimResult } from '../store.js';
import { type RedisClient, ScriptRunner, toRedisError } from './client.js';
import { RedisClock } from './clock.js';
import { CLAIM, SEEN, SYNC, UNKNOWN } from './script.js';

/** Options of `redisStore()`. */
export interface RedisStoreOptions {
  /** The start of every key. Default: `'digest-auth:'`. */
  prefix?: string | undefined;
}

interface Reply {
  readonly results: string[];
  /** One for each result that is `error`. */
  readonly errors: string[];
}

/** Redis serves nobody else while a script runs. */
const MAX_BATCH = 128;

/**
 * Keeps nonce counts in Redis, for several processes or machines. You connect and close the client yourself.
 *
 * @example
 * digestAuth({ realm, provider, store: redisStore(client), secret: process.env.DIGEST_SECRET });
 */
export function redisStore(client: RedisClient, options: RedisStoreOptions = {}): NonceStore {
  const redis = new ScriptRunner(client);
  const { prefix = 'digest-auth:' } = checkKeys('redisStore: options', options, ['prefix']);
  if (typeof prefix !== 'string' || prefix.includes('{}')) {
    throw usageError(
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
  let acceptedAt = 0;

  async function run(script: string, keys: string[], args: string[]): Promise<Reply> {
    const known = [lastServer, String(clock.atLeast()), String(acceptedAt)];
    const reply = await redis.run(script, [...ownKeys, ...keys], [...known, ...args], keys.length || 1);
    const [head = '', ...errors] = reply.split('\n');
    const [time, list = '', server, policy = UNKNOWN, lacks = ''] = head.split(' ');
    if (!(Number(time) > 0))
      throw ourError('STORE_FAILED', 'redisStore: the client gave a reply of an unknown form.');
    const results = list.split(',');
    clock.set(Number(time));
    lastServer = server ?? UNKNOWN;
    if (results.includes('first') || results.includes('next')) acceptedAt = Number(time);
    warnOfRedisRisks(client, policy === UNKNOWN ? undefined : policy, lacks.split(','), ownKeys[0]!);
    return { results, errors };
  }

  const claim = inBatches(MAX_BATCH, async (claims) => {
    const keys = claims.map(({ nonce }) => key(nonce.id));
    const args = claims.flatMap(({ nonce: { issuedAt, expiresAt }, count }) =>
      [issuedAt, Math.min(expiresAt, Number.MAX_SAFE_INTEGER), count].map(String),
    );
    const { results, errors } = await run(CLAIM, keys, args);
    return claims.map((_, i) =>
      results[i] === 'error' ? toRedisError(new Error(errors.shift())) : checkClaimResult(results[i]),
    );
  });

  const clock = new RedisClock(() => run(SYNC, [], []));
  if (!redis.isLazy) void clock.sync();

  return {
    shared: true,
    clock,
    claim,
    seen: async ({ id }) => (await redis.run(SEEN, [key(id)], [])) === '1',
  };
}
