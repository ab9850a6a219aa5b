// Finds an SQLite driver when one is first needed. A bundler sees no import here.
import { resolve } from 'node:path';
import { requireFrom } from '../../support/builtins.js';
import { ourError } from '../../support/errors.js';

/** What node:sqlite and better-sqlite3 have in common. */
export interface Database {
  exec(sql: string): unknown;
  prepare(sql: string): Statement;
  close(): unknown;
}

export interface Statement {
  get(...values: unknown[]): unknown;
  all(...values: unknown[]): unknown[];
  run(...values: unknown[]): unknown;
}

export type Driver = new (path: string) => Database;

const PEER = 'better-sqlite3';
const REMEDY = `Use Node 22.13 or later, or on an older Node run: npm install ${PEER}@12`;

export function loadDriver(): Driver {
  const builtIn = process.getBuiltinModule?.('node:sqlite') as { DatabaseSync?: Driver } | undefined;
  if (builtIn?.DatabaseSync) return builtIn.DatabaseSync;

  // A bundle or a linked package lies elsewhere than the app's own node_modules.
  for (const from of [import.meta.url, process.argv?.[1], 'app']) {
    const found = from && findPeer(from);
    if (!found) continue;
    const { load, version } = found;
    // Loading a later version on this Node would crash the process.
    if (version > 12 && parseInt(process.versions.node) < 22)
      throw ourError('SETUP', `sqliteStore: ${PEER} ${version} does not run on this Node. ${REMEDY}`);
    return load(PEER) as Driver;
  }
  throw ourError(
    'SETUP',
    `sqliteStore: there is no node:sqlite here, and ${PEER} is not installed. ${REMEDY}`,
  );
}

function findPeer(from: string): { load: NodeJS.Require; version: number } | undefined {
  try {
    const load = requireFrom(from.startsWith('file:') ? from : resolve(from));
    return { load, version: parseInt((load(`${PEER}/package.json`) as { version: string }).version) };
  } catch {
    return undefined;
  }
}
