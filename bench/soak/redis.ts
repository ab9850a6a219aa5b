// Redis comes back empty, from a snapshot, and as a replica that lags.
import { setTimeout as sleep } from 'node:timers/promises';
import { find, reservePort, installHint } from '../../test/helpers/programs.js';
import { type RedisServer, follow, startRedis } from '../../test/helpers/redis.js';
import { type Backend, DOWN_MS, type Fleet, LOST_MS, megabytes } from './fleet.js';

export async function onRedis(): Promise<Backend> {
  const program = find('redis-server');
  if (!program) throw new Error(installHint('redis-server'));
  const servers: RedisServer[] = [];
  process.on('exit', () => servers.forEach((server) => server.signal('SIGKILL')));
  const start = async (): Promise<RedisServer> => servers[servers.push(await startRedis(program)) - 1]!;
  const redis = await start();

  async function takeAway(fleet: Fleet, bringBack = () => redis.start()): Promise<void> {
    await redis.kill();
    await sleep(DOWN_MS);
    await bringBack();
    await fleet.askAll('connected');
  }

  async function restartFromSnapshot(fleet: Fleet): Promise<void> {
    await redis.command('SAVE');
    await sleep(LOST_MS);
    await takeAway(fleet);
  }

  /** The replica is promoted, and takes the primary's address. */
  async function failOver(fleet: Fleet): Promise<void> {
    const replica = await start();
    await follow(replica, redis);
    await replica.command('REPLICAOF', '127.0.0.1', await reservePort());
    await sleep(LOST_MS);
    await takeAway(fleet, async () => {
      await replica.command('REPLICAOF', 'NO', 'ONE');
      await replica.command('CONFIG', 'SET', 'port', redis.port);
    });
  }

  return {
    workers: ['redis', 'ioredis', 'redis', 'ioredis'].map((library) => [library, redis.url]),
    faults: [takeAway, restartFromSnapshot, failOver],
    usage: async () => ({
      'Redis, MB': megabytes(
        Number(/used_memory:(\d+)/.exec(String(await redis.command('INFO', 'memory')))?.[1]),
      ),
      'Redis keys': await redis.command('DBSIZE'),
    }),
    async stop() {
      for (const server of servers) await server.stop();
    },
  };
}
