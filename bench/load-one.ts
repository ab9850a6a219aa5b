// One load for loading.ts: load-one.ts KIND PATH REALM. It prints the time, and how far the peak of memory rose.
import { dbmFile, digestAuth, htdigestFile } from 'express-digest-auth';
import { microseconds } from './measure.js';

const [kind, path, realm] = process.argv.slice(2) as [string, string, string];
const read = kind === 'htdigest' ? htdigestFile : dbmFile;
const before = process.memoryUsage.rss();
const time = microseconds(() =>
  digestAuth(
    kind === 'groups'
      ? { realm, provider: () => undefined, groupFile: path }
      : { realm, provider: read(path) },
  ),
);
console.log(
  JSON.stringify({ ms: time / 1000, 'peak MB': (process.resourceUsage().maxRSS * 1024 - before) / 1e6 }),
);
