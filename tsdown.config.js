import { defineConfig } from 'tsdown';

const common = { platform: 'node', target: 'node20.12', checks: { pluginTimings: false } };

// One build for each entry: a shared chunk would add the bundler's helpers to the public exports.
export default defineConfig([
  { ...common, entry: 'src/index.ts', format: ['esm', 'cjs'], dts: true },
  { ...common, entry: 'src/testing.ts', format: ['esm', 'cjs'], dts: true },
  { ...common, entry: { cli: 'src/cli/main.ts' }, format: 'esm', dts: false },
]);
