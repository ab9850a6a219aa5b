import { defineConfig } from 'vitest/config';

/** Before its tests run, dist/ is brought up to date and the folders in `packages` are installed. */
const project = (name: string, include: string, packages: string[], exclude: string[] = []) => ({
  extends: true as const,
  test: {
    name,
    include: [`${include}/**/*.test.ts`],
    exclude: ['**/node_modules/**', ...exclude],
    provide: { packages },
    globalSetup: 'test/helpers/install.ts',
  },
});

export default defineConfig({
  test: {
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { requireAssertions: true },
    restoreMocks: true,
    // Much of the time goes to waiting for files, nonces and other programs.
    maxWorkers: 3,
    projects: [
      project('unit', 'test', [], ['test/interop/**']),
      project('interop', 'test/interop', ['test/interop']),
    ],
  },
});
