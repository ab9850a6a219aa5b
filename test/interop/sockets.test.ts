// What passes middleware by, behind guardServer(): socket.io, a proxied WebSocket and a cache.
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import apicache from 'apicache';
import express from 'express';
import { digestAuth, guardServer, staticUsers } from '../../dist/index.mjs';
import { createProxyMiddleware } from 'http-proxy-middleware';
import { Server } from 'socket.io';
import { io as connect } from 'socket.io-client';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { WebSocketServer } from 'ws';
import { login, send } from '../helpers/client.js';
import { need } from '../helpers/programs.js';
import { fileAt, needHistory } from '../helpers/release.js';
import { listen } from '../helpers/site.js';
import { serveSnippet, snippet } from '../helpers/snippets.js';
import { openSocket, socketLogin } from '../helpers/sockets.js';
import { fillRoot } from '../helpers/spellings.js';
import { certificate } from '../helpers/tls.js';
import { launchChromium, typeAtPrompts } from './clients/index.js';

const auth = (options?) =>
  digestAuth({ realm: 'staff', provider: staticUsers({ mara: 'secret' }), ...options });

async function openPage(context, url) {
  need(context, 'chromium');
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ ignoreHTTPSErrors: true });
  const prompts = await typeAtPrompts(page);
  await page.goto(url);
  return { page, prompts };
}

/** What socket.io's own client meets with no password. */
function asStranger(url, transport, ca?) {
  const socket = connect(url, { transports: [transport], reconnection: false, ca });
  onTestFinished(() => socket.close());
  return new Promise((resolve) => {
    socket.on('connect', () => resolve('connected'));
    socket.on('connect_error', ({ description }) => resolve(String(description.message ?? description)));
  });
}

describe.each(['http', 'https'])('over %s', (scheme) => {
  async function create(context, app) {
    const tls = scheme === 'https' ? certificate() : undefined;
    return { server: tls ? https.createServer(tls, app) : http.createServer(app), ca: tls?.cert };
  }

  it.for(['before', 'after'])(
    'guards both transports of a socket.io that is attached %s it',
    async (when, context) => {
      const { server, ca } = await create(context, (req, res) =>
        res.setHeader('Content-Type', 'text/html').end('<script src="/socket.io/socket.io.js"></script>'),
      );
      const connected = vi.fn((socket) => socket.emit('hello', socket.request.digestAuth.username));
      const io = new Server();
      io.on('connection', connected);
      if (when === 'before') io.attach(server);
      guardServer(server, auth({ nonceLifetime: 1 }));
      if (when === 'after') io.attach(server);
      const url = `${scheme}://127.0.0.1:${await listen(server)}`;

      for (const transport of ['polling', 'websocket'])
        expect(await asStranger(url, transport, ca)).toContain('401');
      expect(connected).not.toHaveBeenCalled();

      const { page, prompts } = await openPage(context, url);
      await page.evaluate(`window.names = [];
      for (const transport of ['polling', 'websocket'])
        io({ transports: [transport], forceNew: true, reconnectionDelay: 50 }).on('hello', (name) => names.push(name));`);
      const names = () => expect.poll(() => page.evaluate('names'), { timeout: 20_000 });
      await names().toEqual(['mara', 'mara']);

      // With the polling client gone, only an upgrade can renew the expired nonce.
      const sockets = [...io.sockets.sockets.values()];
      sockets.find(({ conn }) => conn.transport.name === 'polling').disconnect(true);
      await sleep(1500);
      sockets.find(({ conn }) => conn.transport.name === 'websocket').conn.close();
      await names().toEqual(['mara', 'mara', 'mara']);
      expect(prompts()).toBe(1);
    },
  );

  it('guards a WebSocket that http-proxy-middleware passes on, after a public request', async (context) => {
    const backend = http.createServer((req, res) => res.end('open'));
    new WebSocketServer({ server: backend }).on('connection', (ws, req) => ws.send(req.url));
    const proxy = createProxyMiddleware({ target: `http://127.0.0.1:${await listen(backend)}`, ws: true });
    const { server, ca } = await create(context, express().use(proxy));
    const port = await listen(guardServer(server, auth({ only: '/private' })));
    await once(
      (ca ? https : http).get(`${scheme}://127.0.0.1:${port}/pub`, { ca, agent: false }),
      'response',
    );

    expect((await openSocket(port, { path: '/pub', ca })).text).toBe('/pub');
    expect((await openSocket(port, { path: '/private/ws', ca })).status).toBe(401);
    expect((await socketLogin(port, { path: '/private/ws', ca })).text).toBe('/private/ws');
  });
});

it("runs the manual's chat in Chromium after one login, and gives a stranger nothing", async (context) => {
  const { port, cwd } = await serveSnippet(snippet('docs/hosts.md', 'socket.io'));
  const html = `<input><pre></pre><script src="/socket.io/socket.io.js"></script><script>
    const socket = io().on('line', (line) => document.querySelector('pre').append(line, '\\n'));
    document.querySelector('input').onchange = ({ target }) => socket.emit('line', target.value);
  </script>`;
  fillRoot(join(cwd, 'public'), { 'index.html': html });
  const url = `http://127.0.0.1:${port}`;
  const { page, prompts } = await openPage(context, url);
  await page.waitForFunction("socket.io.engine.transport.name === 'websocket'");
  await page.fill('input', '<b>Hello</b>');
  await page.press('input', 'Enter');
  await expect.poll(() => page.textContent('pre'), { timeout: 10_000 }).toBe('mara: <b>Hello</b>\n');
  expect(prompts()).toBe(1);
  for (const transport of ['polling', 'websocket']) expect(await asStranger(url, transport)).toContain('401');
});

it("refuses JSONP in the manual's chat, even with a login", async () => {
  const { port } = await serveSnippet(snippet('docs/hosts.md', 'socket.io'));
  const status = async (more) =>
    (await login(port, { path: `/socket.io/?EIO=4&transport=polling${more}` })).status;
  expect(await Promise.all(['', '&j=0', '&%6a=0', '&j'].map(status))).toEqual([200, 403, 403, 403]);
});

it("keeps strangers from a cache that is the app's first middleware", async () => {
  const cache = apicache.newInstance();
  onTestFinished(() => cache.clear());
  const handler = vi.fn((req, res) => res.send('guarded'));
  const port = await listen(
    guardServer(http.createServer(express().use(cache.middleware('1 minute'), handler)), auth()),
  );
  for (let i = 0; i < 2; i++) expect((await login(port)).text).toBe('guarded');
  expect([handler.mock.calls.length, (await send(port)).status]).toEqual([1, 401]);
});

it('still runs the WebSocket example of 991f183', async (context) => {
  needHistory(context);
  const files = ['listen', 'refuse-on-socket', 'websocket'].map((name) =>
    fileAt('991f183', `examples/${name}.ts`),
  );
  const { port } = await serveSnippet(files.join('').replace(/^import .*'\.\/.*/gm, ''));
  expect((await socketLogin(port)).text).toBe('Hello, mara');
});
