// A site as a reader puts it together: the table with a WebSocket from docs/locations.md, in the production app, with the example's WebDAV server.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { cli } from '../helpers/cli.js';
import { ROOT, tempDir } from '../helpers/files.js';
import { APP, startApp } from '../helpers/production.js';
import { behindProductionNginx } from '../helpers/proxies.js';
import { read, snippet } from '../helpers/snippets.js';
import { socketLogin } from '../helpers/sockets.js';
import { fillRoot } from '../helpers/spellings.js';
import { walk } from '../helpers/stranger.js';

it('serves a home page, an admin area with a WebSocket and a share in a second realm, behind nginx', async (context) => {
  const [areas, share] = [snippet('docs/locations.md', 'WebSocketServer'), read('examples/team-share.ts')];
  const pages = fillRoot(tempDir(), { 'index.html': 'open', 'admin/a': 'guarded' });
  const root = tempDir();
  const routes = `const root = '${root}'; ${/^const authenticator.*?^const dav = .*?$/ms.exec(share)}
    app.use('/share', dav).use(express.static('${pages}'));`;
  const code = [
    `import { Files } from '${join(ROOT, 'examples/dav-files.ts')}';`,
    ...(share + areas).match(/^import .*('@?nephele.*|'ws');/gm),
    APP.replace(/locations: .*/, /locations: .*?^ {2}\},/ms.exec(areas)[0]).replace(
      /^app.get\('\/',.*/m,
      routes,
    ),
    /^new WebSocketServer.*/ms.exec(areas),
  ].join('\n');
  expect(code).not.toMatch(/req\.(url|originalUrl|path|params|ip|socket|headers)/);

  const app = await startApp(code);
  for (const name of ['kim', 'lee']) await cli([join(app.data, 'users'), 'share', name], 'secret');
  const curl = await behindProductionNginx(context, app.port);
  const { port, ca } = curl;
  const as = async (name, path, ...args) =>
    (await curl(path, '--digest', '-u', `${name}:secret`, ...args)).status;
  const to = (method, path) => ['-X', method, '-H', `Destination: https://127.0.0.1:${port}${path}`];
  const file = join(app.data, 'upload');
  writeFileSync(file, 'guarded');

  // The app sees new users within a second.
  await expect.poll(() => as('lee', '/share/a'), { interval: 500, timeout: 4000 }).toBe(404);
  expect([
    await as('kim', '/share/a', '-T', file),
    await as('kim', '/share/a', ...to('MOVE', '/share/b')),
    await as('lee', '/share/b'),
    await as('lee', '/share/c', '-T', file),
    await as('kim', '/share/b', ...to('COPY', '/admin/b')),
    await as('mara', '/share/b'),
    await as('kim', '/admin/a'),
  ]).toEqual([201, 201, 200, 403, 403, 401, 401]);
  expect((await socketLogin(port, { path: '/admin/live', ca })).text).toBe('Hello, mara');

  await cli([join(app.data, 'users'), 'share', 'mara'], 'secret');
  const site = { open: ['/'], guarded: ['/admin/a', '/share/b'], sockets: ['/admin/live'], ca };
  await expect.poll(() => as('mara', '/share/b'), { interval: 500, timeout: 4000 }).toBe(200);
  expect([await walk(port, site), readdirSync(root)]).toEqual([[], ['b']]);
});
