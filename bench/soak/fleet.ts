// Four server processes on one store.
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { reservePort } from '../../test/helpers/programs.js';

/** Longer than the store's deadline. */
export const DOWN_MS = 3000;
/** How much a snapshot or a replica is behind. */
export const LOST_MS = 2000;

export const megabytes = (bytes: number): number => Number((bytes / 1e6).toFixed(1));

/** A store, and what can befall it. */
export interface Backend {
  /** For each worker: `sqlite` or a Redis library, and a path or URL. */
  workers: [kind: string, place: string][];
  /** Each lasts until the store works again. */
  faults: ((fleet: Fleet) => Promise<void>)[];
  /** Done again and again, between the faults. It must disturb nothing. */
  upkeep?: () => Promise<unknown>;
  usage: () => Promise<Record<string, unknown>>;
  stop: () => Promise<void>;
}

export interface Fleet {
  ports: number[];
  restartWorker: () => Promise<void>;
  askAll: <T = number>(question: string) => Promise<T[]>;
  memory: () => Promise<Record<string, unknown>>;
  stop: () => Promise<void>;
}

export async function startFleet(backend: Backend): Promise<Fleet> {
  const ports: number[] = [];
  const children: ChildProcess[] = [];

  async function startWorker(i: number): Promise<void> {
    const args = [...backend.workers[i]!, String((ports[i] ??= await reservePort()))];
    const execArgv = [...process.execArgv, '--expose-gc'];
    await once((children[i] = fork(new URL('worker.ts', import.meta.url), args, { execArgv })), 'message');
  }
  for (const i of backend.workers.keys()) await startWorker(i);

  const askAll = <T = number>(question: string): Promise<T[]> =>
    Promise.all(
      children.map(async (child) => (child.send(question), (await once(child, 'message'))[0] as T)),
    );

  return {
    ports,
    askAll,

    async restartWorker() {
      children[0]!.kill('SIGKILL');
      await sleep(DOWN_MS);
      await startWorker(0);
    },

    async memory() {
      const heaps = (await askAll('memory')).map(
        (bytes, i) => [`worker ${i + 1}, MB`, megabytes(bytes)] as const,
      );
      return { ...Object.fromEntries(heaps), ...(await backend.usage()) };
    },

    async stop() {
      for (const child of children) child.disconnect();
      await backend.stop();
    },
  };
}
