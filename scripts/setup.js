// Installs what is missing and rebuilds what is out of date, so that a fresh clone needs one command.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const run = (command) => execSync(command, { stdio: 'inherit' });

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  run('npm ci --include=dev --ignore-scripts');
}

const sources = readdirSync('src', { recursive: true }).map((name) => `src/${name}`);
const builtAt = Math.min(changedAt('dist/index.mjs'), changedAt('dist/cli.mjs'));
if ([...sources, 'package.json', 'tsdown.config.js'].some((path) => changedAt(path) > builtAt)) {
  run('npm run build');
}
