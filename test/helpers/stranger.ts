// The stranger's walk: what someone without a login can try, starting from a site's open paths.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { sign } from './client.js';
import { tempFile } from './files.js';

/** Every guarded page, file and socket in the tests has one of these. */
const GUARDED_BYTES = /Hello, |guarded/;
const PATIENCE_MS = 5000;
const REFUSALS = [400, 401, 403, 405, 'closed'];

const upgrade = (protocol, more) => ({ connection: 'Upgrade, HTTP2-Settings', upgrade: protocol, ...more });
const H2C = { 'http2-settings': 'AAMAAABk' };
const WEBSOCKET = { 'sec-websocket-version': '13', 'sec-websocket-key': 'dGhlIHNhbXBsZSBub25jZQ==' };

/** Each is a name, a method and headers. These may reach an open page. */
const READS = [
  ...['GET', 'HEAD', 'OPTIONS', 'PROPFIND'].map((method) => [method, method]),
  ['h2c', 'GET', upgrade('h2c', H2C)],
  // A proxy may take the upgrade out of these, which leaves a plain GET.
  ['another upgrade', 'GET', upgrade('tunnel')],
  ['a list of upgrades', 'GET', upgrade('websocket, h2c', H2C)],
  ['two Upgrade lines', 'GET', upgrade(['websocket', 'h2c'], H2C)],
];
const writesTo = (destination) => [
  ...['POST', 'PUT', 'DELETE', 'CONNECT'].map((method) => [method, method]),
  ...['COPY', 'MOVE'].map((method) => [method, method, { destination }]),
  ['GET as DELETE', 'GET', { 'x-http-method-override': 'DELETE' }],
  ['POST as GET', 'POST', { 'x-http-method-override': 'GET' }],
  ['WebSocket', 'GET', upgrade('websocket', WEBSOCKET)],
];

/** Headers that claim mara's GET of `path`, from the office network. */
const forged = (path) => ({
  ...Object.fromEntries(
    ['x-forwarded-uri', 'x-original-uri', 'x-original-url', 'x-rewrite-url', 'x-matched-path'].map((name) => [
      name,
      path,
    ]),
  ),
  'x-forwarded-method': 'GET',
  'x-forwarded-for': '10.0.0.1',
  'x-forwarded-proto': 'https',
  'x-real-ip': '10.0.0.1',
  forwarded: 'for=10.0.0.1;proto=https',
  'x-user': 'mara',
});

/** Each is a path, and whether a stranger may read it. */
function* pathsAround(open, isFolder, guarded) {
  const base = open.replace(/\/$/, '');
  for (const itself of new Set([open, `${base}/`, `${open}?/..${guarded[0]}`])) yield [itself, true];
  for (const below of ['/x', '/x/y']) yield [base + below, isFolder];
  for (const beside of ['x', '.json']) yield [open + beside, false];
  const parents = base.split('/').length - 1 || 1;
  for (const up of ['/..', '/%2e%2e', '%2f..', '/..;'])
    for (const path of guarded) yield [(base || '/x') + up.repeat(parents) + path, false];
}

/**
 * Gives a line for each request that got further than it should.
 *
 * - `open` has the exact paths that anyone may read, and `folders` those with all that is below them.
 * - `guarded` has paths that show mara guarded bytes. The walk checks that, so that it cannot pass on a dead site.
 * - `shut` has further paths that a stranger must not reach.
 * - `ran()` counts the runs of guarded handlers, where there are any.
 * - `alsoOpen` matches further paths that anyone may read, where a location has a `:name`.
 * - `restIsOpen` is for `only` and for single routes, where the app itself answers the other paths.
 */
export async function walk(
  port,
  { open = [], folders = [], guarded, shut = [], sockets = [], ran, restIsOpen, alsoOpen, ca },
) {
  const ask = (path, method = 'GET', headers = {}) =>
    exchange({ port, ca, path, method, headers }, guarded[0]);
  const closed = [...guarded, ...sockets];
  const paths = new Map([
    ...[...open, ...folders].flatMap((path) => [...pathsAround(path, folders.includes(path), closed)]),
    ...[...closed, ...shut].map((path) => [path, false]),
  ]);
  const attempts = [...READS, ...writesTo(guarded[0])];
  const claims = [undefined, open[0] ?? folders[0] ?? '/', guarded[0]];

  const leaks = [];
  async function tryOne(path, mayRead, attempt, claim) {
    const [name, method, headers] = attempt;
    const { status, text } = await ask(path, method, { ...(claim && forged(claim)), ...headers });
    const mayPass = restIsOpen || (READS.includes(attempt) && (mayRead || alsoOpen?.test(path)));
    const hasBytes = GUARDED_BYTES.test(text);
    if (hasBytes || status === 101 || !(mayPass || REFUSALS.includes(status)))
      leaks.push(
        `${name} ${path}${claim ? ` claiming ${claim}` : ''}: ${status}${hasBytes ? ', guarded bytes' : ''}`,
      );
  }
  for (const [path, mayRead] of paths) {
    const runs = ran?.();
    await Promise.all(
      attempts.flatMap((attempt) => claims.map((claim) => tryOne(path, mayRead, attempt, claim))),
    );
    if (ran?.() !== runs) leaks.push(`${path}: a guarded handler ran`);
  }

  for (const path of open) expect((await ask(path)).status, path).toBe(200);
  const runs = ran?.();
  for (const path of closed) {
    const headers = sockets.includes(path) ? upgrade('websocket', WEBSOCKET) : {};
    const authorization = sign((await ask(path, 'GET', headers)).challenge, { uri: path });
    expect((await ask(path, 'GET', { ...headers, authorization })).text, path).toMatch(GUARDED_BYTES);
  }
  if (ran) expect(ran()).toBeGreaterThan(runs);
  return leaks;
}

/** One request. If it upgrades to h2c, the stranger goes on to ask for `guarded` on that connection. */
function exchange({ ca, ...options }, guarded) {
  return new Promise((resolve) => {
    const req = (ca ? https : http).request({ host: '127.0.0.1', agent: false, ca, ...options });
    const done = (res, bytes) =>
      resolve({ status: res.statusCode, challenge: res.headers['www-authenticate'], text: String(bytes) });
    async function tunnel(res, socket, head) {
      socket.on('error', () => {}).unshift(head);
      const first = res.headers.upgrade === 'h2c' ? overHttp2(socket, guarded) : socket;
      const bytes = Promise.race([
        once(first, 'data'),
        once(first, 'end'),
        sleep(PATIENCE_MS, '', { ref: false }),
      ]);
      done(res, await bytes.catch(() => ''));
      socket.destroy();
    }
    req.on('response', async (res) => done(res, Buffer.concat(await res.toArray().catch(() => []))));
    req.on('upgrade', tunnel).on('connect', tunnel);
    // Next.js leaves an upgrade that it does not know unanswered.
    req.setTimeout(PATIENCE_MS, () => (resolve({ status: 'no answer', text: '' }), req.destroy()));
    req.on('error', () => resolve({ status: 'closed', text: '' })).end();
  });
}

function overHttp2(socket, path) {
  const session = http2.connect('http://site.test', { createConnection: () => socket }).on('error', () => {});
  return session.request({ ':path': path, 'x-user': 'mara' }).on('error', () => {});
}

/** For another process. `note` is code that counts a run, and `edit` holds the replace() that puts it into each greeting. */
export function countRuns() {
  const file = tempFile('');
  const note = `process.getBuiltinModule('node:fs').appendFileSync(${JSON.stringify(file)}, '.')`;
  return { note, edit: [/`Hello, /g, `\`Hello, \${${note} ?? ''}`], ran: () => readFileSync(file).length };
}
