// node scripts/setup.js [FOLDER ...]: runs `npm ci` where it is needed, here and in each folder, and builds dist/ if
// it is out of date. It is JavaScript because it runs before anything that could run TypeScript is installed.
import { execSync } from 'node:child_process';
import { existsSync, readFileSync, readdirSync, statSync } from 'node:fs';

/** @param {string} command */
const run = (command, cwd = '.') => execSync(command, { cwd, stdio: 'inherit' });
/** @param {string} path */
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/**
 * @param {string} lockFile
 * @returns {Record<string, { version?: string, optional?: boolean }>}
 */
const packagesIn = (lockFile) =>
  existsSync(lockFile) ? JSON.parse(readFileSync(lockFile, 'utf8')).packages : {};

/** @param {string} folder */
function isInstalled(folder) {
  const installed = packagesIn(`${folder}/node_modules/.package-lock.json`);
  return Object.entries(packagesIn(`${folder}/package-lock.json`)).every(
    ([path, { version, optional }]) => path === '' || optional || installed[path]?.version === version,
  );
}

for (const folder of ['.', ...process.argv.slice(2)]) {
  if (isInstalled(folder)) continue;
  console.log(`Installing the packages in ${folder}/package.json with npm ci. This happens once…`);
  run('npm ci --include=dev --no-audit --no-fund --loglevel=error', folder);
}

const sources = readdirSync('src', { recursive: true }).map((name) => `src/${String(name)}`);
if ([...sources, 'scripts/build.ts'].some((path) => changedAt(path) > changedAt('dist/testing.d.cts'))) {
  console.log('Building dist/…');
  run('npm run --silent build');
}
