// Redis servers and clients that last until the test ends.
import { onTestFinished } from 'vitest';
import { need } from './programs.js';
import { CLIENTS, startRedis } from './redis.js';

/** With REDIS_PROGRAM=valkey-server, it is Valkey. */
export const redisProgram = (context) => need(context, process.env.REDIS_PROGRAM ?? 'redis-server');

export async function emptyRedis(context, extra?) {
  const server = await startRedis(redisProgram(context), extra);
  onTestFinished(server.stop);
  return server;
}

export async function connectTo(library, server, options?) {
  const { client, close } = await CLIENTS[library](server.url, options);
  onTestFinished(close);
  return client;
}
