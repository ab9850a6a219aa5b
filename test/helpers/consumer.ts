import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, tempDir } from './files.js';
import { run } from './programs.js';

/** A strict TypeScript project that has installed the built package, beside everything that we have installed. */
export function consumerProject() {
  const dir = tempDir();
  mkdirSync(join(dir, 'node_modules'));
  symlinkSync(ROOT, join(dir, 'node_modules/express-digest-auth'));
  for (const name of readdirSync(join(ROOT, 'node_modules')).filter((name) => !name.startsWith('.'))) {
    symlinkSync(join(ROOT, 'node_modules', name), join(dir, 'node_modules', name));
  }
  const compilerOptions = {
    strict: true,
    module: 'nodenext',
    skipLibCheck: true,
    types: ['node'],
    experimentalDecorators: true,
  };
  writeFileSync(join(dir, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  return dir;
}

/** Gives the compiler's complaints. */
export async function compile(cwd, ...flags) {
  return (await run(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags], { cwd }))
    .stdout;
}
