import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { createClient, createSentinel } from 'redis';
import { reservePort, waitForOutput } from './programs.js';

/** A redis-server on a free loopback port that saves nothing. */
export async function startRedis(program: string, extra: (string | number)[] = [], sentinelConfig?: string) {
  const port = await reservePort();
  const dir = mkdtempSync(join(tmpdir(), 'digest-redis-'));
  const args = ['--port', port, '--bind', '127.0.0.1', '--save', '', '--dir', dir, ...extra].map(String);
  if (sentinelConfig) {
    writeFileSync(join(dir, 'conf'), sentinelConfig);
    args.unshift(join(dir, 'conf'), '--sentinel');
  }
  let child: ChildProcess;
  const server = {
    port,
    url: `redis://127.0.0.1:${port}`,
    signal: (name: NodeJS.Signals) => child.kill(name),
    async start() {
      child = spawn(program, args);
      await waitForOutput(child, /Ready to accept|\+slave/);
    },
    async kill() {
      if (child.exitCode === null && child.signalCode === null && child.kill('SIGKILL'))
        await once(child, 'exit');
    },
    async stop() {
      await server.kill();
      rmSync(dir, { recursive: true, force: true });
    },
    async command(name: string, ...words: (string | number)[]) {
      const admin = new Redis(server.url);
      return admin.call(name, ...words).finally(() => admin.disconnect());
    },
  };
  await server.start();
  return server;
}

export type RedisServer = Awaited<ReturnType<typeof startRedis>>;

export async function follow(replica: RedisServer, primary: RedisServer) {
  await primary.command('CONFIG', 'SET', 'repl-diskless-sync', 'no');
  await replica.command('REPLICAOF', '127.0.0.1', primary.port);
  while (!String(await replica.command('INFO', 'replication')).includes('master_link_status:up'))
    await sleep(20);
}

/** Watches `primary` under the name "digest". It is ready once it has found a replica. */
export const startSentinel = (program: string, primary: RedisServer) =>
  startRedis(
    program,
    [],
    `sentinel monitor digest 127.0.0.1 ${primary.port} 1\nsentinel down-after-milliseconds digest 1500\n`,
  );

const ignore = () => {};

/** For each library: a connected client with its default settings, and the way to close it. */
export const CLIENTS = {
  async redis(url: string, options = {}) {
    const client = await createClient({ url, ...options })
      .on('error', ignore)
      .connect();
    return { client, close: () => client.destroy() };
  },
  async ioredis(url: string, options = {}) {
    const client = new Redis(url, options).on('error', ignore);
    await once(client, 'ready');
    return { client, close: () => client.disconnect() };
  },
};

/** The same through a Sentinel, with the settings of docs/deployment.md. */
export const VIA_SENTINEL = {
  async redis(port: number) {
    const client = createSentinel({ name: 'digest', sentinelRootNodes: [{ host: '127.0.0.1', port }] });
    await client.on('error', ignore).connect();
    return { client, close: () => client.destroy() };
  },
  async ioredis(port: number) {
    const client = new Redis({
      name: 'digest',
      sentinels: [{ host: '127.0.0.1', port }],
      failoverDetector: true,
    });
    await once(client.on('error', ignore), 'ready');
    return { client, close: () => client.disconnect() };
  },
};
