// Behind a real nginx that stores every answer that it may.
import { join } from 'node:path';
import express from 'express';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { login, send } from '../helpers/client.js';
import { startCache } from '../helpers/proxies.js';
import { listen, makeAuth } from '../helpers/site.js';
import { read, serveSnippet, snippet } from '../helpers/snippets.js';
import { ODD_SPELLINGS, fillRoot, spellings } from '../helpers/spellings.js';

async function cached(context, options?, lines?) {
  const app = express()
    .use(makeAuth({ only: '/private', ...options }), express.static(fillRoot(), { maxAge: '1h' }))
    .get('/private/page', (req, res) => res.send('guarded'));
  return startCache(context, await listen(app), lines);
}

it.for(['/private/a', '/private/page'])(
  'keeps %s and its challenge out of the cache',
  async (path, context) => {
    const port = await cached(context);
    expect((await login(port, { path })).text).toBe('guarded');
    expect((await send(port, { path })).status).toBe(401);
    await send(port, { path: '/pub/a' });
    expect((await send(port, { path: '/pub/a' })).headers['x-cache']).toBe('HIT');
  },
);

it('lets the cache store a guarded file under sharedCache', async (context) => {
  const port = await cached(context, { sharedCache: true });
  await login(port, { path: '/private/a' });
  expect((await send(port, { path: '/private/a' })).text).toBe('guarded');
});

it('passes HEAD only if nginx does not turn it into GET', async (context) => {
  const [line] = /proxy_cache_convert_head \w+/.exec(read('docs/deployment.md'));
  const head = async (lines) =>
    (await login(await cached(context, {}, lines), { path: '/private/a', method: 'HEAD' })).status;
  expect([await head(''), await head(`${line};`)]).toEqual([401, 200]);
});

it('answers a GET after a HEAD only with the method in the cache key', async (context) => {
  const [key] = /proxy_cache_key [^`]+/.exec(read('docs/deployment.md'));
  async function afterHead(lines) {
    const port = await cached(context, {}, `proxy_cache_convert_head off; ${lines}`);
    await send(port, { path: '/pub/a', method: 'HEAD' });
    return fetch(`http://127.0.0.1:${port}/pub/a`, { signal: AbortSignal.timeout(3000) })
      .then((response) => response.text())
      .catch(() => '');
  }
  expect([await afterHead(''), await afterHead(`${key};`)]).toEqual(['', 'open']);
});

it("gives a stranger nothing from the guide's guarded folder, under any spelling, after a user has fetched it", async (context) => {
  const app = await serveSnippet(snippet('docs/express.md', 'express.static'));
  fillRoot(join(app.cwd, 'public'));
  const port = await startCache(context, app.port);
  const generated = fc
    .sample(spellings, { seed: 9111, numRuns: 200 })
    .filter((path) => !path.includes('%20'));
  let fetched = 0;
  for (const path of [...ODD_SPELLINGS, ...generated]) {
    const { status, text } = await send(port, { path });
    expect(text, path).not.toBe('guarded');
    if (status !== 401 || (await login(port, { path })).text !== 'guarded') continue;
    fetched++;
    expect((await send(port, { path })).status, path).toBe(401);
  }
  expect(fetched).toBeGreaterThan(30);
});
