import { execSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import type * as library from 'express-digest-auth';

const RELEASE = '063da09';
const root = join(import.meta.dirname, '../..');
const cache = join(root, 'node_modules/.cache');

/** Not in a shallow clone or an archive. */
export const hasHistory = () =>
  existsSync(join(root, '.git')) && spawnSync('git', ['cat-file', '-e', RELEASE], { cwd: root }).status === 0;

/** The last release, built once from git history. */
export async function loadRelease(): Promise<typeof library> {
  const bundle = join(cache, `release-${RELEASE}.mjs`);
  if (!existsSync(bundle)) {
    mkdirSync(cache, { recursive: true });
    const cwd = mkdtempSync(join(cache, 'release-'));
    execSync('tar -x', { cwd, input: execSync(`git archive ${RELEASE} src`, { cwd: root }) });
    const outfile = join(cwd, 'index.mjs');
    buildSync({
      entryPoints: [join(cwd, 'src/index.ts')],
      outfile,
      bundle: true,
      format: 'esm',
      platform: 'node',
    });
    renameSync(outfile, bundle);
    rmSync(cwd, { recursive: true });
  }
  return import(pathToFileURL(bundle).href);
}
