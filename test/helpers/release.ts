import { execSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import type { TestContext } from 'vitest';
import type * as library from 'express-digest-auth';
import { skipAloud } from './programs.js';

/** Oldest first. */
export const RELEASES = ['063da09', '75a8c87', '991f183', 'dc23a36', '4dfcdd6', '0b59167'];
export const LATEST = RELEASES.at(-1)!;
const root = join(import.meta.dirname, '../..');
const cache = join(root, 'node_modules/.cache');

/** Not in a shallow clone or an archive. */
const hasHistory = () =>
  existsSync(join(root, '.git')) &&
  spawnSync('git', ['cat-file', '-e', RELEASES[0]!], { cwd: root }).status === 0;

/** Without history, the test is skipped with a note, or fails under CI=true. */
export function needHistory(context: TestContext): void {
  if (hasHistory()) return;
  const cause = 'the releases are built from git history, which this copy lacks. Run git fetch --unshallow';
  if (process.env.CI === 'true') throw new Error(cause);
  skipAloud(context, cause);
}

export const fileAt = (commit: string, path: string) =>
  String(execSync(`git show ${commit}:${path}`, { cwd: root }));

/** The path of a release, which is built once from git history. */
export function buildRelease(commit = LATEST): string {
  const bundle = join(cache, `release-${commit}.mjs`);
  if (!existsSync(bundle)) {
    mkdirSync(cache, { recursive: true });
    const cwd = mkdtempSync(join(cache, 'release-'));
    execSync('tar -x', { cwd, input: execSync(`git archive ${commit} src`, { cwd: root }) });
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
  return bundle;
}

export const loadRelease = (commit = LATEST): Promise<typeof library> =>
  import(pathToFileURL(buildRelease(commit)).href);
