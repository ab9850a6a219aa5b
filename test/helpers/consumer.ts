import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT, tempDir } from './files.js';
import { run } from './programs.js';

function linkAll(from, to) {
  mkdirSync(to, { recursive: true });
  for (const name of existsSync(from) ? readdirSync(from) : []) {
    if (name.startsWith('@')) linkAll(join(from, name), join(to, name));
    else if (!name.startsWith('.') && !existsSync(join(to, name)))
      symlinkSync(join(from, name), join(to, name));
  }
}

/** Not a link: the compiler would follow that, and name our inner files by a relative path. */
export function copyPackage(dir) {
  for (const name of ['dist', 'package.json'])
    cpSync(join(ROOT, name), join(dir, 'node_modules/express-digest-auth', name), { recursive: true });
}

/** A strict TypeScript project that has installed the built package, beside everything that we have installed. */
export function consumerProject() {
  const dir = tempDir();
  mkdirSync(join(dir, 'node_modules'));
  copyPackage(dir);
  for (const from of ['node_modules', 'test/interop/node_modules'])
    linkAll(join(ROOT, from), join(dir, 'node_modules'));
  const compilerOptions = {
    strict: true,
    declaration: true,
    // So that other packages' types have the names that they have when installed.
    preserveSymlinks: true,
    module: 'nodenext',
    skipLibCheck: true,
    types: ['node'],
    experimentalDecorators: true,
  };
  writeFileSync(join(dir, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  return dir;
}

/** A project with a copy of the built package, and nothing else but links to `others`, which are paths from ROOT. */
export function projectWithCopy(...others) {
  const dir = tempDir();
  copyPackage(dir);
  for (const other of others) {
    const link = join(dir, other.slice(other.lastIndexOf('node_modules')));
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(ROOT, other), link);
  }
  return dir;
}

/** Gives the compiler's complaints. */
export async function compile(cwd, ...flags) {
  return (await run(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags], { cwd }))
    .stdout;
}
