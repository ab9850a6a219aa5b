import { delimiter, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { ROOT } from './files.js';
import { mustRun } from './programs.js';

/** Gives a function that runs a shell line, in which pm2 has a daemon of its own until the test ends. */
export function usePm2(cwd, more?) {
  const env = {
    PATH: [join(ROOT, 'test/interop/node_modules/.bin'), process.env.PATH].join(delimiter),
    PM2_HOME: join(cwd, 'pm2'),
    // These two keep PM2 from asking its makers for updates.
    PM2_DISCRETE_MODE: 'true',
    PM2_DISABLE_VERSION_CHECK: 'true',
    ...more,
  };
  const shell = (line) => mustRun('sh', ['-c', line], { cwd, env });
  onTestFinished(() => shell('pm2 kill'));
  return shell;
}
