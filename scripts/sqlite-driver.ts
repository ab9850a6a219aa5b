// better-sqlite3 may have to be compiled, so it has a package of its own, for a Node without node:sqlite.
import { resolve } from 'node:path';

/** The folder to install, if this Node needs it. */
export const SQLITE_DRIVER = process.getBuiltinModule?.('node:sqlite') ? [] : ['test/sqlite-driver'];

/** Lets the processes that start from here on find it. */
export function useSqliteDriver(): void {
  for (const folder of SQLITE_DRIVER) process.env.NODE_PATH = resolve(folder, 'node_modules');
}
