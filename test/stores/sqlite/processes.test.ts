// Real processes on one file, and what can happen to that file under them.
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { sqliteStore } from '../../../src/index.js';
import { login, send, sign } from '../../helpers/client.js';
import { tempDir } from '../../helpers/files.js';
import { mustRun, need, run } from '../../helpers/programs.js';
import { SECRET } from '../../helpers/site.js';
import { SUFFIXES, newPath, openDirectly, startServer, startServers } from './helpers.js';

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
  const servers = await startServers(6, newPath(), { size: '256K', env: { START_AT: Date.now() + 3000 } });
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
])('with %s', (_, env) => {
  it.each([[['']], [['-wal']], [['-shm']], [['', '-wal']], [['', '-shm']], [['-wal', '-shm']]])(
    'says what to do when only %j of the three files is gone, and works again once all are',
    async (suffixes) => {
      const path = newPath();
      const servers = await startServers(2, path, { env });
      const used = await expectLoginsAcross(servers);
      for (const suffix of suffixes) fs.rmSync(path + suffix);
      const left = fs.readdirSync(dirname(path));
      for (const { port } of servers) {
        expect(await send(port, { authorization: used[0] })).toMatchObject({
          status: 500,
          text: expect.stringMatching(
            /cannot use .*digest\.db: .*deleted or replaced.*Delete it together with/,
          ),
        });
      }
      expect(fs.readdirSync(dirname(path))).toEqual(left);

      for (const suffix of SUFFIXES) fs.rmSync(path + suffix, { force: true });
      await expectNoReplay(servers, [...used, ...(await expectLoginsAcross(servers))]);
    },
  );

  it('starts again when only the database was deleted while no process ran', async () => {
    const path = newPath();
    const first = await startServer(path, { env });
    const used = await expectLoginsAcross([first]);
    await first.kill();
    fs.rmSync(path);
    const servers = await startServers(2, path, { env });
    await expectNoReplay(servers, [...used, ...(await expectLoginsAcross(servers))]);
  });

  it('follows a link to the current release, there and back', async () => {
    const [releases, current] = [[tempDir(), tempDir()], join(tempDir(), 'current')];
    fs.symlinkSync(releases[0], current);
    const servers = await startServers(2, join(current, 'digest.db'), { env });
    const used = await expectLoginsAcross(servers);
    for (const release of releases.toReversed()) {
      fs.rmSync(current);
      fs.symlinkSync(release, current);
      await expectNoReplay(servers, used);
      used.push(...(await expectLoginsAcross(servers)));
    }
  });
});

it.each([
  ['cut short', (path) => fs.truncateSync(path, 1500)],
  ['garbled', (path) => fs.writeFileSync(path, fs.readFileSync(path).fill('x', 100))],
])('names a file that is %s, and says what to do', (_, damage) => {
  const path = newPath();
  sqliteStore(path).close();
  damage(path);
  expect(() => sqliteStore(path)).toThrow(/cannot use .*digest\.db: .*Delete it/);
});

it('ends in a clear error when a write finds no room, and has lost nothing afterwards', async () => {
  const path = newPath();
  const limited = await startServer(path, { before: 'ulimit -f 100' });
  const used = [];
  let reply;
  while ((reply = await login(limited.port)).status === 200) used.push(reply.authorization);
  expect(reply).toMatchObject({ status: 500, text: expect.stringContaining('Check that the disk has room') });
  expect(used.length).toBeGreaterThan(5);
  const free = await startServer(path);
  await expectNoReplay([limited, free], used);
  expect(await statusOf(free, reply.authorization)).toBe(200);
});

it('takes logins again by itself once a reader has let go of a full journal', async () => {
  const path = newPath();
  const server = await startServer(path, { before: 'ulimit -f 200', size: '256K' });
  const reader = openDirectly(path);
  reader.exec('BEGIN; SELECT * FROM state');
  const used = [];
  for (let reply; (reply = await login(server.port)).status === 200;) used.push(reply.authorization);
  expect((await login(server.port)).text).toContain('Check that the disk has room');

  reader.exec('COMMIT');
  // Its failure brings the checkpoint.
  await login(server.port);
  for (let i = 0; i < 100; i++) expect((await login(server.port)).status).toBe(200);
  await expectNoReplay([server], used);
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
