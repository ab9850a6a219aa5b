// The tests' own settings, less the projects: nothing is to be built or installed in Stryker's copy of the tree.
import base from '../../vitest.config.js';

export default { test: { ...base.test, projects: undefined, include: ['test/**/*.test.ts'] } };
