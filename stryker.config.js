// npm run mutate. The report goes to reports/mutation.
export default {
  testRunner: 'vitest',
  mutate: ['src/verifier.ts', 'src/protocol/*.ts', 'src/nonce/*.ts'],
  // These tests run the built package in another process, or test code that is not mutated. With `testFiles`
  // instead, Stryker would switch on the mutants of top-level code too late, and they would all survive.
  ignorePatterns: ['dist', 'test/cli', 'test/interop', 'test/providers/dbm.test.js'],
  reporters: ['clear-text', 'progress-append-only', 'html', 'json'],
  clearTextReporter: { reportTests: false, logTests: false },
  concurrency: 3,
};
