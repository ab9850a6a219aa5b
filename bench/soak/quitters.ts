// Clients that give up on their uploads, for as long as the soak runs.
import { setTimeout as sleep } from 'node:timers/promises';
import { Quitter, type Target, giveUpOften, plans } from '../../test/helpers/quitters/clients.js';
import type { Fleet } from './fleet.js';

const PAUSE_MS = 500;

/** Gives a function that stops them, and counts the uploads and what the servers have left open. */
export async function startQuitters(
  fleet: Fleet,
): Promise<() => Promise<{ uploads: number; leftOpen: number }>> {
  // The soak kills the first worker, so these clients keep to the others.
  const targets = (await fleet.askAll<Target[]>('targets')).slice(1).flat();
  let [uploads, isRunning] = [0, true];

  async function run(): Promise<void> {
    for (let seed = 0; isRunning; seed++) {
      const [quitter, list] = [new Quitter(targets[seed % targets.length]!), plans(seed, 1)];
      await giveUpOften(quitter, list);
      uploads += list.length;
      await sleep(PAUSE_MS);
      quitter.close();
    }
  }
  const ended = run();

  return async () => {
    isRunning = false;
    await ended;
    await sleep(PAUSE_MS);
    return { uploads, leftOpen: (await fleet.askAll('left open')).reduce((sum, count) => sum + count) };
  };
}
