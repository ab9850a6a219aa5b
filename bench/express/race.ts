// The time of a whole request in Express. Each guard has its own process, and they take turns, so that all meet the same
// noise. Noise only ever adds time, so each process counts with its best round.
import { type ChildProcess, fork } from 'node:child_process';
import { join } from 'node:path';
import { BARE, FLOOR, IDENTIFIED, IN_FRONT, LIBRARIES, RELEASE } from '../libraries.js';
import { type Row, median } from '../measure.js';

const ROUNDS = 20;
/** Each heat has new processes, because two processes of one program can differ by several percent. */
const HEATS = Number(process.env.HEATS ?? 7);

/** A name from libraries.ts. For ours, `store` is the path of an SQLite file or the URL of a Redis. */
export interface Entrant {
  readonly library: string;
  readonly store?: string | undefined;
}

export interface Work {
  readonly request: 'accepted' | 'challenge';
  readonly users: number;
}

function nextMessage(child: ChildProcess): Promise<number> {
  return new Promise((resolve, reject) => {
    const fail = (): void => reject(new Error('A process of the benchmark has failed.'));
    child.once('exit', fail).once('message', (time: number) => {
      child.off('exit', fail);
      resolve(time);
    });
  });
}

/** Gives each entrant's best time. */
async function heat(entrants: readonly Entrant[], work: Work): Promise<number[]> {
  const program = join(import.meta.dirname, 'entrant.ts');
  const runners = entrants.map((entrant) => ({
    child: fork(program, [JSON.stringify({ ...entrant, ...work })]),
    best: Infinity,
  }));
  try {
    await Promise.all(runners.map(({ child }) => nextMessage(child)));
    for (let round = 0; round < ROUNDS; round++) {
      for (const runner of round % 2 ? runners : runners.toReversed()) {
        runner.child.send('go');
        runner.best = Math.min(runner.best, await nextMessage(runner.child));
      }
    }
    return runners.map(({ best }) => best);
  } finally {
    for (const { child } of runners) if (child.connected) child.disconnect();
  }
}

/** Compares the first entrant with each of the others. The figures are medians of the heats. */
export async function race(entrants: readonly Entrant[], work: Work): Promise<Row[]> {
  const heats: number[][] = [];
  while (heats.length < HEATS) heats.push(await heat(entrants, work));

  return entrants.map(({ library }, i) => {
    const ratios = heats.map((times) => times[0]! / times[i]!);
    return {
      ...work,
      library,
      µs: median(heats.map((times) => times[i]!)),
      'the first takes × its time': median(ratios),
      'in single heats': `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`,
    };
  });
}

export async function measureExpress(): Promise<Row[]> {
  const raceWith = (others: string[], work: Work): Promise<Row[]> =>
    race(
      [...Object.keys(LIBRARIES), ...others].map((library) => ({ library })),
      work,
    );
  return [
    ...(await raceWith([RELEASE, IN_FRONT, IDENTIFIED, FLOOR, BARE], { request: 'accepted', users: 1 })),
    ...(await raceWith([], { request: 'accepted', users: 10_000 })),
    ...(await raceWith([RELEASE], { request: 'challenge', users: 1 })),
  ];
}
