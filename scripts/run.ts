// run.ts [NODE FLAG ...] FILE [ARGUMENT ...]: runs an example or a benchmark, with an SQLite driver if it needs one.
import { execFileSync, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { SQLITE_DRIVER, useSqliteDriver } from './sqlite-driver.js';

const args = process.argv.slice(2);
const file = args.find((arg) => !arg.startsWith('-'));
if (!file) throw new Error('Name a file, as in: npm run example examples/express.ts');

if (file.startsWith('bench/') || readFileSync(file, 'utf8').includes('sqliteStore')) {
  execFileSync(process.execPath, ['scripts/setup.js', ...SQLITE_DRIVER], { stdio: 'inherit' });
  useSqliteDriver();
}
const child = spawn(process.execPath, ['--import', 'tsx', ...args], { stdio: 'inherit' });
process.on('SIGTERM', () => child.kill());
child.on('exit', (code) => (process.exitCode = code ?? 1));
