// node scripts/setup.js [example]: installs what is missing and builds what is out of date.
// It is JavaScript because it runs before anything that could run TypeScript is installed.
import { execSync } from 'node:child_process';
import { existsSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs';

/** @param {string} path */
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
/** @param {string} command */
const run = (command, cwd = '.') => execSync(command, { cwd, stdio: 'inherit' });

const INSTALL = 'npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error';
const exampleOnly = process.argv[2] === 'example';
const installedAt = changedAt('node_modules/.package-lock.json');

if (exampleOnly) {
  if (installedAt < changedAt('package-lock.json')) {
    console.log('Installing what the example needs…');
    run(INSTALL);
  }
} else if (!existsSync('node_modules/vitest') || installedAt < changedAt('tools/package-lock.json')) {
  console.log('Installing the development tools, which takes a minute…');
  run(INSTALL, 'tools');
  // They include all that package.json lists, so one node_modules serves everything.
  rmSync('node_modules', { recursive: true, force: true });
  renameSync('tools/node_modules', 'node_modules');
}

const sources = readdirSync('src', { recursive: true }).map((name) => `src/${String(name)}`);
const builtAt = changedAt(exampleOnly ? 'dist/index.mjs' : 'dist/index.d.mts');
if ([...sources, 'package.json', 'scripts/build.ts'].some((path) => changedAt(path) > builtAt)) {
  run(`node --import tsx scripts/build.ts${exampleOnly ? ' --no-types' : ''}`);
}
