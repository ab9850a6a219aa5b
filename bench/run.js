// npm run bench [-- PART ...]. docs/performance.md gives the method.
import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { drawChart } from './chart.js';
import { measureHttp } from './http.js';
import { measureFlood, measureHostileHeaders, measureLoading, measureNonceMemory } from './limits.js';
import { measureMiddleware } from './middleware.js';

const PARTS = {
  memory: ['Memory for each tracked nonce', measureNonceMemory],
  middleware: ['One accepted request in the middleware', measureMiddleware],
  flood: ['1,000,000 requests with no credentials', measureFlood],
  headers: ['Hostile headers', measureHostileHeaders],
  loading: ['Loading an htdigest file', measureLoading],
  http: ['Express over HTTP with 10,000 users', measureHttp],
};

const round = ([name, value]) => [name, typeof value === 'number' ? Number(value.toFixed(2)) : value];
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
for (const name of chosen) {
  if (!(name in PARTS)) throw new Error(`The parts are: ${Object.keys(PARTS).join(', ')}.`);
  const [title, measure] = PARTS[name];
  console.log(`\n${title}`);
  const rows = await measure();
  console.table(rows.map((row) => Object.fromEntries(Object.entries(row).map(round))));
  if (name === 'middleware')
    writeFileSync(new URL('../docs/performance.svg', import.meta.url), drawChart(rows));
}
