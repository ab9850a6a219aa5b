// The code in the docs, run as a reader would paste it.
import { spawn } from 'node:child_process';
import { copyFileSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { consumerProject } from './consumer.js';
import { ROOT } from './files.js';
import { cleanEnv, mustRun, waitForOutput } from './programs.js';
import { fileAt } from './release.js';

export const USER_PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`),
].filter((page) => page.endsWith('.md'));
export const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const snippetsIn = (text, language = 'ts') =>
  Array.from(text.matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms')), ([, code]) => code);
export const snippetsOf = (page, language?) => snippetsIn(read(page), language);
export const snippet = (page, text, language?) =>
  snippetsOf(page, language).find((code) => code.includes(text));
/** The same, as a release had it. */
export const snippetAt = (commit, page, text, language?) =>
  snippetsIn(fileAt(commit, page), language).find((code) => code.includes(text));

/** A project with the files that snippets name, and `code` as app.mts. */
export function projectWith(code) {
  const cwd = consumerProject();
  copyFileSync(join(ROOT, 'examples/users.htdigest'), join(cwd, '.digest_pw'));
  copyFileSync(join(ROOT, 'examples/groups.txt'), join(cwd, 'groups.txt'));
  writeFileSync(join(cwd, 'app.mts'), code);
  return cwd;
}

/** Runs code that listens on port 3000, but on one that the system chooses. `output()` is all that it has printed. */
export async function serveSnippet(code, env?, cwd = projectWith('')) {
  writeFileSync(join(cwd, 'app.mts'), code.replace(/\b3000\b/g, '0'));
  const preload = ['--import', 'tsx', '--import', join(import.meta.dirname, 'report-port.ts')];
  const child = spawn(process.execPath, [...preload, 'app.mts'], { cwd, env: { ...cleanEnv, ...env } });
  onTestFinished(() => child.kill());
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const ready = /listening on (\d+)\n/;
  const port = Number(ready.exec(await waitForOutput(child, ready))[1]);
  return { port, cwd, output: () => output.replace(ready, '') };
}

/** Runs a page's shell lines in a project from projectWith(). Every password that they ask for is "secret". */
export async function runCommands(lines, cwd) {
  const command = 'echo secret | node node_modules/express-digest-auth/dist/cli.mjs';
  const script = lines.replace(/^npm install.*/gm, '').replaceAll('npx express-digest-auth', command);
  return mustRun('sh', ['-ec', script], { cwd });
}
