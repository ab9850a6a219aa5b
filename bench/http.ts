// Express over loopback under wrk. Each user has one live nonce.
import { type ChildProcess, execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { URI, headerSource, md5, nonceIn, scratch, userFile } from './client.js';
import { BARE, FLOOR, IN_FRONT, RELEASE_IN_FRONT, withRelease } from './libraries.js';
import { type Row, median } from './measure.js';

const WARM_UP_ROUNDS = 3;
const ROUNDS = 9;
const HEATS = 5;
const HEADERS_PER_TURN = 45_000;
const here = (name: string): string => join(import.meta.dirname, name);

/** A library of libraries.ts, and for ours the path or URL of a store. */
export interface Entrant {
  readonly library: string;
  readonly store?: string;
}

interface Server extends Entrant {
  child: ChildProcess;
  url: string;
  nextHeader: () => string;
  result: Result;
}

interface Result {
  accepted: number;
  readonly rates: number[];
}

async function startServer({ library, store = '' }: Entrant, users: number, result: Result): Promise<Server> {
  const child = fork(here('http-server.ts'), [library, userFile(users), store]);
  const url = `http://127.0.0.1:${(await once(child, 'message'))[0]}${URI}`;
  const nonces: string[] = [];
  while (nonces.length < users) {
    const reply = await fetch(url);
    await reply.text();
    // A server that sends no challenge gets headers of the same length as ours.
    nonces.push(
      nonceIn(reply.headers.get('www-authenticate') ?? `nonce="${md5(`${nonces.length}`).repeat(2)}"`),
    );
  }
  return { library, store, child, url, nextHeader: headerSource(nonces), result };
}

async function runWrk({ library, url, nextHeader }: Server): Promise<number> {
  const headerFile = join(scratch, 'headers');
  writeFileSync(headerFile, Array.from({ length: HEADERS_PER_TURN }, nextHeader).join('\n'));
  const args = ['-t1', '-c32', '-d1s', '-s', here('headers.lua'), url, '--', headerFile];
  const { stdout } = await promisify(execFile)('wrk', args).catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'ENOENT' ? new Error('wrk is missing: install the package wrk') : error;
  });
  if (/Non-2xx|Socket errors/.test(stdout))
    throw new Error(`${library} did not accept every request:\n${stdout}`);
  return Number(/Requests\/sec:\s*([\d.]+)/.exec(stdout)?.[1]);
}

/** The bare app and the entrants take turns, a second at a time, so that all meet the same noise. */
async function heat(entrants: Entrant[], users: number, results: Result[]): Promise<void> {
  const servers: Server[] = [];
  try {
    for (const [i, entrant] of entrants.entries())
      servers.push(await startServer(entrant, users, results[i]!));
    for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
      for (const server of round % 2 ? servers : servers.toReversed()) {
        const rate = await runWrk(server);
        if (round >= 0) server.result.rates.push(rate);
      }
    }
    for (const { child, result } of servers) {
      child.send('served?');
      result.accepted += (await once(child, 'message'))[0] as number;
    }
  } finally {
    for (const { child } of servers) child.disconnect();
  }
}

/** Each heat has new processes, because two processes of one program can differ by several percent. */
export async function race(entrants: Entrant[], users: number): Promise<Row[]> {
  const all = [{ library: BARE }, ...entrants];
  const results = all.map((): Result => ({ accepted: 0, rates: [] }));
  for (let i = 0; i < HEATS; i++) await heat(all, users, results);

  return results.map(({ accepted, rates }, i) => {
    const shares = rates.map((rate, round) => (100 * rate) / results[0]!.rates[round]!).sort((a, b) => a - b);
    return {
      library: all[i]!.library,
      accepted,
      'requests/s': median(rates),
      '% of bare': median(shares),
      'middle half': [0.25, 0.75]
        .map((part) => shares[Math.floor(part * shares.length)]!.toFixed(0))
        .join(' to '),
    };
  });
}

export async function measureHttp(): Promise<Row[]> {
  const libraries = [FLOOR, IN_FRONT, RELEASE_IN_FRONT, ...Object.keys(await withRelease())];
  return race(
    libraries.map((library) => ({ library })),
    10_000,
  );
}
