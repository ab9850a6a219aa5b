import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { createClient } from 'redis';
import { freePort, waitForOutput } from './programs.js';

/** A redis-server on a free loopback port that saves nothing. */
export async function startRedis(program: string, extra: (string | number)[] = []) {
  const port = await freePort();
  const dir = mkdtempSync(join(tmpdir(), 'digest-redis-'));
  const args = ['--port', port, '--bind', '127.0.0.1', '--save', '', '--dir', dir, ...extra].map(String);
  let child: ChildProcess;
  const server = {
    port,
    url: `redis://127.0.0.1:${port}`,
    signal: (name: NodeJS.Signals) => child.kill(name),
    async start() {
      child = spawn(program, args);
      await waitForOutput(child, /Ready to accept/);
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
