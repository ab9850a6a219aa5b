// Express over loopback under wrk, with 10,000 users and 10,000 live nonces.
import { type ChildProcess, execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { URI, headerSource, nonceIn, scratch, userFile } from './client.js';
import { OURS, RELEASE, withRelease } from './libraries.js';
import { type Row, median } from './measure.js';

const USERS = 10_000;
const WARM_UP_ROUNDS = 4;
const HEADERS_PER_ROUND = 80_000;
const BARE = 'no authentication';
const here = (name: string): string => join(import.meta.dirname, name);

interface Server {
  library: string;
  child: ChildProcess;
  url: string;
  nextHeader: () => string;
  rates: number[];
}

async function startServer(library: string, file: string): Promise<Server> {
  const child = fork(here('http-server.ts'), [library, file]);
  const url = `http://127.0.0.1:${(await once(child, 'message'))[0]}${URI}`;
  const nonces: string[] = [];
  while (library !== BARE && nonces.length < USERS) {
    const refusal = await fetch(url);
    await refusal.text();
    nonces.push(nonceIn(refusal.headers.get('www-authenticate')!));
  }
  return { library, child, url, nextHeader: headerSource(nonces), rates: [] };
}

async function runWrk({ library, url }: Server, headerFile: string): Promise<number> {
  const args = ['-t1', '-c32', '-d1s', '-s', here('headers.lua'), url, '--', headerFile];
  const { stdout } = await promisify(execFile)('wrk', args).catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'ENOENT' ? new Error('wrk is missing: install the package wrk') : error;
  });
  if (/Non-2xx|Socket errors/.test(stdout))
    throw new Error(`${library} did not accept every request:\n${stdout}`);
  return Number(/Requests\/sec:\s*([\d.]+)/.exec(stdout)?.[1]);
}

/** A library and the bare app take turns, a second at a time and on the same headers, so that both meet the same noise. */
async function compare(library: string, file: string, rounds: number): Promise<Row> {
  const guarded = await startServer(library, file);
  const bare = await startServer(BARE, file);
  const headerFile = join(scratch, 'headers');
  try {
    for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
      writeFileSync(headerFile, Array.from({ length: HEADERS_PER_ROUND }, guarded.nextHeader).join('\n'));
      for (const server of round % 2 ? [bare, guarded] : [guarded, bare]) {
        const rate = await runWrk(server, headerFile);
        if (round >= 0) server.rates.push(rate);
      }
    }
    guarded.child.send('served?');
    const [accepted] = (await once(guarded.child, 'message')) as [number];
    const shares = guarded.rates
      .map((rate, round) => (100 * rate) / bare.rates[round]!)
      .sort((a, b) => a - b);
    return {
      library,
      accepted,
      'requests/s': median(guarded.rates),
      'bare requests/s': median(bare.rates),
      '% of bare': median(shares),
      'middle half': [0.25, 0.75].map((part) => shares[Math.floor(part * rounds)]!.toFixed(0)).join(' to '),
    };
  } finally {
    for (const { child } of [guarded, bare]) child.disconnect();
  }
}

export async function measureHttp(): Promise<Row[]> {
  const file = userFile(USERS);
  const rows = [];
  for (const library of Object.keys(await withRelease()))
    rows.push(await compare(library, file, library === OURS || library === RELEASE ? 41 : 9));
  return rows;
}
