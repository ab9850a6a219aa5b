// Four server processes on one Redis, and the faults that befall them.
import { type ChildProcess, fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { find, freePort, installHint } from '../../test/helpers/programs.js';
import { type RedisServer, follow, startRedis } from '../../test/helpers/redis.js';

const LIBRARIES = ['redis', 'ioredis', 'redis', 'ioredis'];
/** Longer than the store's deadline. */
const DOWN_MS = 3000;
/** How much a snapshot or a replica is behind. */
const LOST_MS = 2000;

interface Worker {
  library: string;
  port: number;
  child: ChildProcess;
}

export interface Fleet {
  ports: number[];
  restartWorker: () => Promise<void>;
  restartEmpty: () => Promise<void>;
  restartFromSnapshot: () => Promise<void>;
  failOver: () => Promise<void>;
  memory: () => Promise<Record<string, unknown>>;
  stop: () => Promise<void>;
}

export async function startFleet(): Promise<Fleet> {
  const program = find('redis-server');
  if (!program) throw new Error(installHint('redis-server'));
  const servers: RedisServer[] = [];
  process.on('exit', () => servers.forEach((server) => server.signal('SIGKILL')));
  const start = async (): Promise<RedisServer> => servers[servers.push(await startRedis(program)) - 1]!;
  const redis = await start();
  const options = {
    execArgv: [...process.execArgv, '--expose-gc'],
    env: { ...process.env, SECRET: randomBytes(32).toString('hex') },
  };

  async function startWorker(library: string, port: number): Promise<Worker> {
    const child = fork(new URL('worker.ts', import.meta.url), [library, redis.url, String(port)], options);
    await once(child, 'message');
    return { library, port, child };
  }
  const workers: Worker[] = [];
  for (const library of LIBRARIES) workers.push(await startWorker(library, await freePort()));

  const askAll = (question: string): Promise<number[]> =>
    Promise.all(
      workers.map(async ({ child }) => (child.send(question), (await once(child, 'message'))[0] as number)),
    );

  /** The fault lasts until every worker has reconnected. */
  async function takeAway(bringBack: () => Promise<void>): Promise<void> {
    await redis.kill();
    await sleep(DOWN_MS);
    await bringBack();
    await askAll('connected');
  }

  return {
    ports: workers.map(({ port }) => port),

    async restartWorker() {
      const { child, library, port } = workers[0]!;
      child.kill('SIGKILL');
      await sleep(DOWN_MS);
      workers[0] = await startWorker(library, port);
    },

    restartEmpty: () => takeAway(() => redis.start()),

    async restartFromSnapshot() {
      await redis.command('SAVE');
      await sleep(LOST_MS);
      await takeAway(() => redis.start());
    },

    /** A replica that lags is promoted, and takes the primary's address. */
    async failOver() {
      const replica = await start();
      await follow(replica, redis);
      await replica.command('REPLICAOF', '127.0.0.1', await freePort());
      await sleep(LOST_MS);
      await takeAway(async () => {
        await replica.command('REPLICAOF', 'NO', 'ONE');
        await replica.command('CONFIG', 'SET', 'port', redis.port);
      });
    },

    async memory() {
      const megabytes = (bytes: number): number => Number((bytes / 1e6).toFixed(1));
      const heaps = (await askAll('memory')).map(
        (bytes, i) => [`worker ${i + 1}, MB`, megabytes(bytes)] as const,
      );
      return {
        ...Object.fromEntries(heaps),
        'Redis, MB': megabytes(
          Number(/used_memory:(\d+)/.exec(String(await redis.command('INFO', 'memory')))?.[1]),
        ),
        'Redis keys': await redis.command('DBSIZE'),
      };
    },

    async stop() {
      for (const { child } of workers) child.disconnect();
      for (const server of servers) await server.stop();
    },
  };
}
