// npm run mutate. The report goes to reports/mutation.
export default {
  testRunner: 'vitest',
  mutate: ['src/verifier.ts', 'src/protocol/*.ts', 'src/nonce/*.ts'],
  // The others run the built package in another process, or test code that is not mutated.
  testFiles: ['test/*.test.js', 'test/{access,http,nonce,protocol}/*.test.js'],
  ignorePatterns: ['dist', 'docs', 'reports'],
  reporters: ['clear-text', 'progress-append-only', 'html', 'json'],
  clearTextReporter: { reportTests: false, logTests: false },
  concurrency: 3,
};
