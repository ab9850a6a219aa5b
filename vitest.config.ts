import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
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

const INTEROP = ['test/interop/*.test.ts'];
const NEXT = ['test/next/*.test.ts'];
/** These need another program, git history or an SQLite driver, or wait for seconds. */
const SLOW = ['test/**/*.slow.test.ts', 'test/stores/{redis,sqlite}/*.test.ts', 'test/release/*.test.ts'];

/** The package's test takes nearly as long as all others together, so it must not start last. */
class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isLong = ({ moduleId }: TestSpecification): number => Number(moduleId.endsWith('/package.test.ts'));
    return (await super.sort(files)).toSorted((a, b) => isLong(b) - isLong(a));
  }
}

useSqliteDriver();

export default defineConfig({
  test: {
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { requireAssertions: true },
    restoreMocks: true,
    // Much of the time goes to waiting for files, nonces and other programs.
    maxWorkers: 3,
    sequence: { sequencer: LongestFirst },
    projects: [
      project('quick', ['{test,examples}/**/*.test.ts'], [], [...SLOW, ...INTEROP, ...NEXT]),
      project('slow', SLOW, SQLITE_DRIVER),
      project('interop', INTEROP, ['test/interop', 'test/managers', 'test/sqlite-driver']),
      project('next', NEXT, ['test/next']),
    ],
  },
});
