import { defineConfig } from 'tsdown';

const common = { platform: 'node', target: 'node20.12', logLevel: 'warn' };

export default defineConfig([
  { ...common, entry: ['src/index.ts', 'src/testing.ts'], format: ['esm', 'cjs'], dts: true },
  { ...common, entry: { cli: 'src/cli/main.ts' }, format: 'esm', dts: false },
]);
