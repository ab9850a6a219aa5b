// The built package on each runtime. The table in docs/hosts.md must say what these tests see.
import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, it, onTestFinished } from 'vitest';
import { login, send } from '../helpers/client.js';
import { ROOT, tempDir } from '../helpers/files.js';
import { cleanEnv, reservePort, mustRun, need, waitForOutput } from '../helpers/programs.js';
import { projectWith, read } from '../helpers/snippets.js';
import { socketLogin } from '../helpers/sockets.js';
import { fillRoot } from '../helpers/spellings.js';

const path = '/%70rivate/a';
const RUNTIMES = [
  ['Node 20', 'node-20.12'],
  ['Node 22 to 26', 'node-22'],
  ['Node 22 to 26', 'node-24'],
  ['Node 22 to 26', 'node-26'],
  ['Bun', 'bun', '--no-install'],
  ['Deno', 'deno', 'run', '--allow-all', '--no-remote', '--node-modules-dir=manual'],
];

function start(program, args, cwd) {
  const env = { ...cleanEnv, NODE_PATH: '', DENO_NO_UPDATE_CHECK: '1', DENO_DIR: cwd, DO_NOT_TRACK: '1' };
  const child = spawn(program, args, { cwd, env });
  onTestFinished(() => child.kill('SIGKILL'));
  return child;
}

/** Checks the area, a login and its replay. Gives the cells of the runtime's row. */
async function expectGuards(port) {
  expect((await send(port, { path: '/pub/a' })).text).toBe('open');
  const { status, challenges } = await send(port, { path });
  const { authorization, text, headers } = await login(port, { path, algorithm: 'MD5', qop: 'auth' });
  expect([status, text]).toEqual([401, 'guarded']);
  expect(await send(port, { path, authorization })).toMatchObject({
    status: 401,
    challenge: expect.stringContaining('stale=true'),
  });
  const sqlite = (await send(port, { path: '/sqlite' })).text;
  expect(sqlite).toMatch(/^first replay$|^sqliteStore: /);
  return {
    headers,
    cells: [
      challenges.length === 2 ? 'A line each' : 'One line',
      sqlite === 'first replay' ? 'Yes' : /^No|^With/,
    ],
  };
}

async function expectGuardsServer(port) {
  expect(port).toBeGreaterThan(0);
  expect((await send(port)).status).toBe(401);
  expect((await send(port, { method: 'PUT', headers: { expect: '100-continue' } })).status).toBe(401);
  expect(await login(port, { method: 'PUT', body: Buffer.alloc(300_000) })).toMatchObject({
    text: 'mara 300000',
    headers: { 'cache-control': 'private' },
  });
  expect((await socketLogin(port, { password: 'wrong' })).status).toBe(401);
  expect((await socketLogin(port, { headers: { origin: 'https://other.test' } })).status).toBe(403);
  expect((await socketLogin(port)).text).toBe('mara');
}

function expectRow(name, cells) {
  const row = new RegExp(`^\\| ${name}.*`, 'm').exec(read('docs/hosts.md'))?.[0] ?? '';
  expect(row.split(' | ').slice(2)).toEqual(cells.map((cell) => expect.stringMatching(cell)));
}

it.for(RUNTIMES)('serves Express on %s (%s)', async ([name, program, ...flags], context) => {
  const cwd = projectWith('');
  fillRoot(join(cwd, 'public'));
  writeFileSync(
    join(cwd, 'package.json'),
    '{ "dependencies": { "express": "*", "express-digest-auth": "*" } }',
  );
  buildSync({
    entryPoints: [join(ROOT, 'test/interop/runtimes/express-app.ts')],
    outfile: join(cwd, 'app.mjs'),
  });
  const child = start(need(context, program), [...flags, 'app.mjs'], cwd);
  const port = Number(/ready (\d+)/.exec(await waitForOutput(child, /ready \d+\n/))[1]);

  const { headers, cells } = await expectGuards(port);
  expect(headers['cache-control']).toBe('private, max-age=0');
  const upload = [
    '-sS',
    '-m',
    '20',
    '--digest',
    '-u',
    'mara:secret',
    '-T',
    '-',
    `http://127.0.0.1:${port}/private/upload`,
  ];
  expect(await mustRun(need(context, 'curl'), upload, { input: Buffer.alloc(300_000) })).toBe('300000 bytes');
  await expectGuardsServer(Number((await send(port, { path: '/guard' })).text));
  const traced = Number((await send(port, { path: '/guard?traced=1' })).text);
  await expectGuardsServer(traced);
  for (const client of [send, login]) {
    const { headers } = await client(traced, { headers: { 'x-forwarded-for': '192.0.2.1' } });
    expect(headers).toMatchObject({ 'x-spans': '1', 'x-client': '192.0.2.1' });
  }
  expectRow(name, [...cells, 'Yes']);
});

it.for(['2024-09-23', '2025-09-15', '2026-01-01'])(
  'serves a fetch handler on workerd with the compatibility date %s',
  async (date) => {
    const [cwd, port] = [tempDir(), await reservePort()];
    buildSync({
      entryPoints: [join(ROOT, 'test/interop/runtimes/worker.ts')],
      alias: { 'express-digest-auth': join(ROOT, 'dist/index.mjs') },
      outfile: join(cwd, 'worker.js'),
      bundle: true,
      format: 'esm',
      platform: 'node',
    });
    writeFileSync(
      join(cwd, 'config.capnp'),
      `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [(name = "main", worker = (
        modules = [(name = "worker.js", esModule = embed "worker.js")],
        compatibilityDate = "${date}", compatibilityFlags = ["nodejs_compat"]))],
      sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")]);`,
    );
    const child = start(
      createRequire(import.meta.url)('workerd').default,
      ['serve', '--control-fd=1', 'config.capnp'],
      cwd,
    );
    await waitForOutput(child, /"event":"listen"/);

    const { cells } = await expectGuards(port);
    expect((await send(port, { path: '/file' })).text).toMatch(
      /^Cannot read .*\.digest_pw|this runtime has no node:fs/,
    );
    expect((await send(port, { path: '/guard' })).text).toMatch(/^guardServer: .*Call verify/);
    expectRow('workerd', [...cells, 'No, it throws']);
  },
);
