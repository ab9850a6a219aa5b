// One load for loading.ts: load-one.ts KIND PATH REALM. It prints the time, and how far the peak of memory rose.
import { readFileSync } from 'node:fs';
import { dbmFile, digestAuth, htdigestFile } from 'express-digest-auth';
import { microseconds } from './measure.js';

const [kind, path, realm] = process.argv.slice(2) as [string, string, string];

/** The least that any reader does. */
function splitIntoMap(): unknown {
  const users = new Map<string | undefined, string | undefined>();
  for (const line of readFileSync(path, 'utf8').split('\n')) {
    const [name, , hash] = line.split(':');
    users.set(name, hash);
  }
  return users;
}

function load(): unknown {
  if (kind === 'split') return splitIntoMap();
  if (kind === 'groups') return digestAuth({ realm, provider: () => undefined, groupFile: path });
  return digestAuth({ realm, provider: kind === 'htdigest' ? htdigestFile(path) : dbmFile(path) });
}

const before = process.memoryUsage.rss();
const time = microseconds(load);
console.log(
  JSON.stringify({ ms: time / 1000, 'peak MB': (process.resourceUsage().maxRSS * 1024 - before) / 1e6 }),
);
