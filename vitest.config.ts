import { defineConfig } from 'vitest/config';
import { SQLITE_DRIVER, useSqliteDriver } from './scripts/sqlite-driver.js';

/** Before its tests run, dist/ is brought up to date and the folders in `packages` are installed. */
const project = (name: string, include: string[], packages: string[], exclude: string[] = []) => ({
  extends: true as const,
  test: {
    name,
    include,
    exclude: ['**/node_modules/**', ...exclude],
    provide: { packages },
    globalSetup: 'test/helpers/install.ts',
  },
});

const SQLITE = ['test/stores/sqlite/*.test.ts', 'test/release/{formats-sqlite,program}.test.ts'];
const INTEROP = ['test/interop/*.test.ts'];
const NEXT = ['test/next/*.test.ts'];

useSqliteDriver();

export default defineConfig({
  test: {
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { requireAssertions: true },
    restoreMocks: true,
    // Much of the time goes to waiting for files, nonces and other programs.
    maxWorkers: 3,
    projects: [
      project('unit', ['test/**/*.test.ts'], [], [...INTEROP, ...SQLITE, ...NEXT]),
      project('sqlite', SQLITE, SQLITE_DRIVER),
      project('interop', INTEROP, ['test/interop', 'test/managers', 'test/sqlite-driver']),
      // Next.js is large, so only `npm run test:next` installs it.
      ...(process.argv.includes('--project=next') ? [project('next', NEXT, ['test/next'])] : []),
    ],
  },
});
