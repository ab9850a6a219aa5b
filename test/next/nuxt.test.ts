// What docs/hosts.md says of Nuxt, on a real build by its server, Nitro.
import { join } from 'node:path';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { expect, it, onTestFinished } from 'vitest';
import { guardServer } from '../../src/index.js';
import { login, send } from '../helpers/client.js';
import { mustRun } from '../helpers/programs.js';
import { listen, makeAuth } from '../helpers/site.js';
import { read } from '../helpers/snippets.js';
import { fillRoot } from '../helpers/spellings.js';

it('guards public/ and lets $fetch work, with the node preset', { timeout: 120_000 }, async () => {
  const cwd = mkdtempSync(join(import.meta.dirname, 'site-'));
  onTestFinished(() => rmSync(cwd, { recursive: true, force: true }));
  fillRoot(cwd, {
    'nitro.config.mjs': `export default ${/`nitro: (.*?)`/.exec(read('docs/hosts.md'))[1]};`,
    'public/a.txt': 'guarded',
    'routes/data.js': "export default defineEventHandler(() => 'guarded');",
    'routes/page.js': "export default defineEventHandler(() => $fetch('/data'));",
  });
  await mustRun(join(import.meta.dirname, 'node_modules/.bin/nitro'), ['build'], { cwd });
  const { listener } = await import(join(cwd, '.output/server/index.mjs'));
  const port = await listen(guardServer(createServer(listener), makeAuth()));
  for (const path of ['/a.txt', '/page'])
    expect([(await send(port, { path })).status, (await login(port, { path })).text]).toEqual([
      401,
      'guarded',
    ]);
});
