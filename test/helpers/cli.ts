import { join } from 'node:path';
import { ROOT } from './files.js';
import { run } from './programs.js';

export const CLI = join(ROOT, 'dist/cli.mjs');
export const cli = (args, input, options) => run(process.execPath, [CLI, ...args], { input, ...options });
