// Real processes on one file, and what can happen to that file under them.
import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, it } from 'vitest';
import { login, send, sign } from '../helpers/client.js';
import { mustRun, need, run } from '../helpers/programs.js';
import { SECRET } from '../helpers/site.js';
import { SUFFIXES, newPath, startServer, startServers } from './helpers.js';

const statusOf = async ({ port }, authorization) => (await send(port, { authorization })).status;

/** A challenge from each server is answered on the next, at the first try. Gives the used headers. */
async function expectLoginsAcross(servers) {
  const used = [];
  for (const [i, { port }] of servers.entries()) {
    used.push(sign((await send(port)).challenge));
    expect(await statusOf(servers[(i + 1) % servers.length], used.at(-1))).toBe(200);
  }
  return used;
}

async function expectNoReplay(servers, used) {
  for (const server of servers)
    for (const header of used) expect(await statusOf(server, header)).toBeOneOf([401, 500]);
}

/** Sends each header to all servers at once, from several clients. */
async function expectOnceEach(servers, clients, counts) {
  const client = async (_, i) => {
    const { challenge } = await send(servers[i % servers.length].port);
    for (let nc = 1; nc <= counts; nc++) {
      const statuses = await Promise.all(servers.map((server) => statusOf(server, sign(challenge, { nc }))));
      expect(statuses.sort()).toEqual([200, ...Array(servers.length - 1).fill(401)]);
    }
  };
  await Promise.all(Array.from({ length: clients }, client));
}

it('lets six processes create the file together, and passes a header that is sent to all exactly once', async () => {
  const servers = await startServers(6, newPath(), { size: '256K', env: { START_AT: Date.now() + 6000 } });
  await expectLoginsAcross(servers);
  await expectOnceEach(servers, 8, 30);
});

it('shares one file between better-sqlite3 on Node 20 and node:sqlite', async (context) => {
  const path = newPath();
  const nodes = [process.execPath, need(context, 'node-22'), need(context, 'node-26')];
  await expectOnceEach(
    await Promise.all(nodes.map((node) => startServer(path, { node, size: '256K' }))),
    6,
    30,
  );
});

it('logs in clients that reconnect, on four cluster workers', async (context) => {
  const url = `http://127.0.0.1:${(await startServer(newPath(), { env: { WORKERS: 4 } })).port}/`;
  const python = `import sys, urllib.request as r
h = r.HTTPDigestAuthHandler(); h.add_password('staff', sys.argv[1], 'mara', 'secret')
print(r.build_opener(h).open(sys.argv[1]).read().decode(), end='')`;
  const clients = [
    [need(context, 'wget'), ['-qO-', '--no-http-keep-alive', '--user=mara', '--password=secret', url]],
    [need(context, 'python'), ['-c', python, url]],
    [need(context, 'curl'), ['-s', '--digest', '-u', 'mara:secret', '-H', 'Connection: close', url]],
  ];
  const greetings = [];
  for (const client of [...clients, ...clients]) greetings.push(await mustRun(...client));
  expect(greetings).toEqual(Array(6).fill(expect.stringMatching(/^Hello from/)));
  expect(new Set(greetings).size).toBeGreaterThan(1);
});

it('loses no claim to kill -9 in the middle of work', async () => {
  const path = newPath();
  const first = await startServer(path);
  const used = [];
  const client = async () => {
    const { challenge } = await send(first.port);
    for (let nc = 1; await statusOf(first, sign(challenge, { nc })).catch(() => false); nc++)
      if (used.push(sign(challenge, { nc })) === 300) await first.kill();
    return challenge;
  };
  const [challenge] = await Promise.all(Array.from({ length: 8 }, client));
  const second = await startServer(path);
  await expectNoReplay([second], used);
  expect(await statusOf(second, sign(challenge, { nc: 1000 }))).toBe(200);
});

it.each(['import', 'require'])(
  'lets a process that uses %s end by itself, and keeps its nonces for the next',
  async (how) => {
    const path = newPath();
    const code = `(async () => {
    const { digestAuth, sqliteStore } = await ${how}('express-digest-auth');
    const auth = digestAuth({ realm: 'staff', provider: () => ({ password: 'secret' }), store: sqliteStore(process.argv[1]) });
    const { reason, headers } = await auth.verify({ method: 'GET', url: '/', headers: { authorization: process.argv[2] } });
    console.log(reason ?? 'ok', headers['WWW-Authenticate']);
  })()`;
    const once = (header = '') => mustRun(process.execPath, ['-e', code, path, header]);
    const header = sign(await once());
    expect([await once(header), await once(header)]).toEqual([
      expect.stringMatching(/^ok/),
      expect.stringMatching(/^replay/),
    ]);
  },
);

describe.each([
  ['its own secret', {}],
  ['a given secret', { SECRET }],
])('with %s, no header passes twice and logins go on after the file is', (_, env) => {
  const each = (suffixes, change) => (path) =>
    suffixes.forEach((suffix) => change(path + suffix, `${path}.old${suffix}`));
  const remove = (file) => fs.rmSync(file);
  const moveBack = (file, old) => fs.renameSync(old, file);
  const copyBack = (file, old) => fs.copyFileSync(old, file);

  it.each([
    ['deleted', each([''], remove)],
    ['deleted with its journal', each(SUFFIXES, remove)],
    ['parted from its journal', each(['-wal', '-shm'], remove)],
    ['emptied', each([''], (file) => fs.truncateSync(file))],
    ['replaced by an older copy', each([''], moveBack)],
    ['replaced by an older copy with its journal', each(SUFFIXES, moveBack)],
    ['overwritten by an older copy', each([''], copyBack)],
    ['overwritten by an older copy with its journal', each(SUFFIXES, copyBack)],
  ])('%s', async (_, change) => {
    const [path, options] = [newPath(), { size: '128K', env }];
    const servers = await startServers(2, path, options);
    const challenges = [(await send(servers[0].port)).challenge];
    await expectLoginsAcross(servers);
    each(SUFFIXES, (file, old) => fs.copyFileSync(file, old))(path);
    // Enough for several checkpoints, and all on one process, so that the other has seen none of it.
    const used = [sign(challenges[0])];
    expect(await statusOf(servers[0], used[0])).toBe(200);
    for (let i = 0; i < 30; i++) used.push((await login(servers[0].port)).authorization);

    change(path);
    // Under one secret a new process meets the change first, and under the other an old one.
    if (env.SECRET) servers.push(await startServer(path, options));
    await expectNoReplay(servers.toReversed(), used);
    if (!env.SECRET) servers.push(await startServer(path, options));
    await expectNoReplay(servers, [...used.slice(-2), ...(await expectLoginsAcross(servers))]);
  });
});

it('takes a journal that was deleted after kill -9 for a loss', async () => {
  const path = newPath();
  const first = await startServer(path);
  const used = await expectLoginsAcross([first]);
  await first.kill();
  fs.rmSync(`${path}-wal`);
  const second = await startServer(path);
  await expectNoReplay([second], used);
  await expectLoginsAcross([second]);
});

it.for(['renameSync', 'copyFileSync'])(
  'does no harm to a database that %s puts in its place',
  async (put, context) => {
    const [path, other] = [newPath(), newPath()];
    const server = await startServer(path);
    const used = await expectLoginsAcross([server]);
    const make =
      "import sqlite3, sys; c = sqlite3.connect(sys.argv[1]); c.execute('create table t (a)'); c.commit()";
    await mustRun(need(context, 'python'), ['-c', make, other]);
    const bytes = fs.readFileSync(other);
    fs[put](other, path);

    expect(await send(server.port, { authorization: used[0] })).toMatchObject({
      status: 500,
      text: expect.stringContaining(`${path}: it was not made by sqliteStore()`),
    });
    expect([fs.readdirSync(dirname(path)), fs.readFileSync(path)]).toEqual([['digest.db'], bytes]);
    fs.rmSync(path);
    await expectLoginsAcross([server]);
  },
);

it.each([
  ['cut short', (path) => fs.truncateSync(path, 1500)],
  ['garbled', (path) => fs.writeFileSync(path, fs.readFileSync(path).fill('x', 100))],
])('names a file that is %s, and works again once it is deleted', async (_, damage) => {
  const path = newPath();
  const server = await startServer(path);
  const [authorization] = await expectLoginsAcross([server]);
  damage(path);
  const message = /cannot use .*digest\.db: .*Delete it/;
  expect(await send(server.port, { authorization })).toMatchObject({
    status: 500,
    text: expect.stringMatching(message),
  });
  await expect(startServer(path)).rejects.toThrow(message);
  fs.rmSync(path);
  await expectNoReplay([server], [authorization]);
  await expectLoginsAcross([server]);
});

it('ends in a clear error when a write finds no room, and has lost nothing afterwards', async () => {
  const path = newPath();
  // tsx would meet the limit too, in its cache.
  const limited = await startServer(path, { before: 'ulimit -f 100', env: { TSX_DISABLE_CACHE: '1' } });
  const used = [];
  let reply;
  while ((reply = await login(limited.port)).status === 200) used.push(reply.authorization);
  expect(reply).toMatchObject({ status: 500, text: expect.stringContaining('Check that the disk has room') });
  expect(used.length).toBeGreaterThan(5);
  const free = await startServer(path);
  await expectNoReplay([limited, free], used);
  expect(await statusOf(free, reply.authorization)).toBe(200);
});

it('does not start in a read-only folder', async () => {
  const path = newPath();
  fs.chmodSync(dirname(path), 0o555);
  await expect(startServer(path, { env: { AS_NOBODY: newPath() } })).rejects.toThrow(
    /cannot use .*digest\.db.*write to its folder/,
  );
});

it('says what to install if there is no driver', async () => {
  const code =
    "process.getBuiltinModule = undefined; require('express-digest-auth').sqliteStore(process.argv[1])";
  const path = newPath();
  const { stderr } = await run(process.execPath, ['-e', code, path], { env: { NODE_PATH: '' } });
  expect([stderr, fs.existsSync(path)]).toEqual([
    expect.stringContaining('npm install better-sqlite3@12'),
    false,
  ]);
});
