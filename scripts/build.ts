// Writes dist/: a bundle for each entry and module format, and one set of declarations for both formats.
import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { buildSync } from 'esbuild';
import ts from 'typescript';

function bundle(entry: string, outfile: string): void {
  const format = outfile.endsWith('.cjs') ? 'cjs' : 'esm';
  const define: Record<string, string> = format === 'cjs' ? { 'import.meta.url': '__filename' } : {};
  buildSync({
    entryPoints: [entry],
    outfile,
    format,
    define,
    bundle: true,
    platform: 'node',
    target: 'node20.12',
  });
}

const ENTRIES = ['index', 'testing'];
/** From version 6, TypeScript loads no @types package unless something names it. */
const NODE_TYPES = '/// <reference types="node" />';

rmSync('dist', { recursive: true, force: true });
bundle('src/cli.ts', 'dist/cli.mjs');
for (const name of ENTRIES) {
  for (const extension of ['mjs', 'cjs']) bundle(`src/${name}.ts`, `dist/${name}.${extension}`);
}

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
execFileSync(process.execPath, [tsc, '--project', 'scripts/tsconfig.types.json'], { stdio: 'inherit' });
// The compiler writes a declaration for every source file, but the entries lead to only some of them.
const roots = ENTRIES.map((name) => `dist/types/${name}.d.ts`);
const program = ts.createProgram(roots, { module: ts.ModuleKind.NodeNext, noLib: true, types: [] });
const needed = new Set(program.getSourceFiles().map(({ fileName }) => resolve(fileName)));
for (const path of readdirSync('dist/types', { recursive: true }).map((name) =>
  resolve('dist/types', String(name)),
)) {
  if (path.endsWith('.d.ts') && !needed.has(path)) rmSync(path);
}
// Both formats can import CommonJS, so a program that mixes them still sees each type once.
writeFileSync('dist/types/package.json', '{ "type": "commonjs" }\n');
for (const name of ENTRIES) {
  for (const extension of ['mts', 'cts']) {
    writeFileSync(`dist/${name}.d.${extension}`, `${NODE_TYPES}\nexport * from './types/${name}.js';\n`);
  }
}
