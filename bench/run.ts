// npm run bench [-- PART ...]. docs/performance.md gives the method.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { measureBehaviour } from './behaviour.js';
import { measureBodies } from './bodies.js';
import { drawChart } from './chart.js';
import { measureExpress } from './express/race.js';
import { measureFlood, measureHostileHeaders, measureNonceMemory } from './limits.js';
import { measureLoading } from './loading.js';
import type { Row } from './measure.js';
import { measureMiddleware } from './middleware.js';
import { measurePaths } from './paths.js';
import { measureSqliteFile, measureStores } from './stores.js';
import { measureTables } from './tables.js';

const PARTS: Record<string, [title: string, measure: () => Row[] | Promise<Row[]>]> = {
  middleware: ['Each kind of request in the middleware', measureMiddleware],
  tables: ['Locations, shares and explain()', measureTables],
  flood: ['1,000,000 requests with no credentials', measureFlood],
  headers: ['Hostile headers', measureHostileHeaders],
  paths: ['Odd paths of 16 KiB, in µs', measurePaths],
  memory: ['Memory for each tracked nonce', measureNonceMemory],
  bodies: ['auth-int uploads that strangers hold open', measureBodies],
  loading: ['Loading a file', measureLoading],
  express: ['A whole request in Express', measureExpress],
  stores: ['A whole request in Express, with a shared store', measureStores],
  sqlite: ['The SQLite file', measureSqliteFile],
  behaviour: ['The status of good and bad requests', measureBehaviour],
};

const rounded = (row: Row): Row =>
  Object.fromEntries(
    Object.entries(row).map(([name, value]) => [
      name,
      typeof value === 'number' ? Number(value.toFixed(2)) : value,
    ]),
  );
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);

if (!chosen.every((name) => name in PARTS))
  throw new Error(`The parts are: ${Object.keys(PARTS).join(', ')}.`);

if (chosen.length > 1) {
  // A process for each, so that no part meets the garbage or the compiled code of another.
  for (const name of chosen) {
    execFileSync(process.execPath, [...process.execArgv, import.meta.filename, name], { stdio: 'inherit' });
  }
} else {
  const [title, measure] = PARTS[chosen[0]!]!;
  console.log(`\n${title} (Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model})`);
  const rows = await measure();
  console.table(rows.map(rounded));
  if (measure === measureMiddleware) {
    writeFileSync(new URL('../docs/performance.svg', import.meta.url), drawChart(rows));
  }
}
