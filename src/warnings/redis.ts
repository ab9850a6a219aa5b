// Warnings about a Redis that hides facts about itself or evicts keys. A hosted one may not let its owner change that.
import { warnOnce } from './emit.js';

/** `lacks` holds commands that were denied, and fields that INFO left out. */
export function warnOfRedisRisks(
  client: object,
  policy: string | undefined,
  lacks: string[],
  sinceKey: string,
): void {
  const byHand = `delete the key ${sinceKey} after each restart or failover, before requests come`;
  const fields = lacks.filter((name) => name.includes('_'));
  if (lacks.includes('INFO')) {
    return warnOnce(
      client,
      'REDIS_INFO',
      'redisStore() may not run INFO, so it can miss a restart from a snapshot, a failover or an eviction. A used ' +
        'header can then pass once more. Give the Redis user +info. If your service does not offer INFO in scripts, ' +
        `turn eviction off, and ${byHand}.`,
    );
  }
  if (fields.length > 0) {
    warnOnce(
      client,
      'REDIS_INFO',
      `This Redis does not report ${fields.join(' or ')}, so redisStore() can miss a restart from a snapshot or a ` +
        `failover. A used header can then pass once more. To rule that out, ${byHand}.`,
    );
  }
  const evicts = policy !== undefined && policy !== 'noeviction';
  const cause = evicts
    ? `Redis has maxmemory-policy ${policy}, so it may evict nonce counts.`
    : 'Redis has evicted keys, or does not say whether it does.';
  if (lacks.includes('ZADD')) {
    warnOnce(
      client,
      'REDIS_EVICTION',
      `${cause} redisStore() cannot notice that, because ZADD failed, so a used header can pass once more. ` +
        'Give the Redis user +zadd +zscore +zremrangebyscore, or use a Redis that evicts nothing and has free memory.',
    );
  } else if (evicts) {
    warnOnce(
      client,
      'REDIS_EVICTION',
      `${cause} Clients then have to answer new challenges, and redisStore() needs more memory to keep track. ` +
        "Set maxmemory-policy noeviction, or turn eviction off in your service's settings.",
    );
  }
}
