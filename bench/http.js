// Express over loopback under wrk, with 10,000 users and 10,000 live nonces.
import { execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { LIBRARIES, OURS, URI, headerSource, median, nonceIn, scratch, userFile } from './common.js';

const USERS = 10_000;
const ROUNDS = 15;
const HEADERS_PER_ROUND = 120_000;
const BARE = 'no authentication';
const here = (name) => fileURLToPath(new URL(name, import.meta.url));

async function startServer(library, file) {
  const child = fork(here('http-server.js'), [library, file], { execArgv: [] });
  const url = `http://127.0.0.1:${(await once(child, 'message'))[0]}${URI}`;
  const nonces = [];
  while (library !== BARE && nonces.length < USERS) {
    const refusal = await fetch(url);
    await refusal.text();
    nonces.push(nonceIn(refusal.headers.get('www-authenticate')));
  }
  return { library, child, url, nextHeader: headerSource(nonces), rates: [] };
}

async function runWrk({ library, url }, headerFile) {
  const args = ['-t1', '-c32', '-d2s', '-s', here('headers.lua'), url, '--', headerFile];
  const { stdout } = await promisify(execFile)('wrk', args).catch((error) => {
    throw error.code === 'ENOENT' ? new Error('wrk is missing: install the package wrk') : error;
  });
  if (/Non-2xx|Socket errors/.test(stdout))
    throw new Error(`${library} did not accept every request:\n${stdout}`);
  return Number(/Requests\/sec:\s*([\d.]+)/.exec(stdout)[1]);
}

export async function measureHttp() {
  const file = userFile(USERS);
  const servers = [];
  try {
    for (const library of [BARE, ...Object.keys(LIBRARIES)]) servers.push(await startServer(library, file));
    const [bare, ...guarded] = servers;
    const headerFile = join(scratch, 'headers');

    for (let round = 0; round <= ROUNDS; round++) {
      for (const server of guarded) {
        writeFileSync(headerFile, Array.from({ length: HEADERS_PER_ROUND }, server.nextHeader).join('\n'));
        // The bare app gets the same headers as ours, before and after it in turn.
        const turn = server.library !== OURS ? [server] : round % 2 ? [bare, server] : [server, bare];
        for (const each of turn) {
          const rate = await runWrk(each, headerFile);
          if (round > 0) each.rates.push(rate);
        }
      }
    }

    const rows = [];
    for (const { library, child, rates } of servers) {
      const shares = rates.map((rate, round) => (100 * rate) / bare.rates[round]);
      child.send('served?');
      const [accepted] = await once(child, 'message');
      const range = { 'lowest %': Math.min(...shares), 'highest %': Math.max(...shares) };
      rows.push({ library, 'requests/s': median(rates), '% of bare': median(shares), ...range, accepted });
    }
    return rows;
  } finally {
    for (const { child } of servers) child.disconnect();
  }
}
