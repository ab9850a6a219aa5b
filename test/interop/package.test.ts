// The package as users get it: from a fresh clone, a tarball and a git URL.
import { spawn } from 'node:child_process';
import { cpSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { ROOT, tempDir } from '../helpers/files.js';
import { cleanEnv, freePort, mustRun, need, waitForOutput } from '../helpers/programs.js';

const NAMES = [
  'dbmFile',
  'deferContinue',
  'deleteUser',
  'digestAuth',
  'ha1',
  'htdigestFile',
  'keyValue',
  'memoryStore',
  'redisStore',
  'setPassword',
  'staticUsers',
];
const NPM_ENV = { npm_config_prefer_offline: 'true', npm_config_audit: 'false' };
const npm = (cwd, ...args) => mustRun('npm', args, { cwd, env: NPM_ENV });

// Packing rebuilds dist, which other tests are using, so everything here works on a copy.
const source = mkdtempSync(join(tmpdir(), 'digest-source-'));
cpSync(ROOT, source, {
  recursive: true,
  filter: (path) => !['node_modules', 'dist', '.git', 'reports', '.stryker-tmp'].includes(basename(path)),
});
afterAll(() => rmSync(source, { recursive: true, force: true }));

async function expectInstalls(spec) {
  const cwd = tempDir();
  writeFileSync(join(cwd, 'package.json'), '{ "private": true }');
  await npm(cwd, 'install', spec);
  expect(readdirSync(join(cwd, 'node_modules')).filter((name) => !name.startsWith('.'))).toEqual([
    'express-digest-auth',
  ]);
  await mustRun('npx', ['--no', '--', 'express-digest-auth', '-c', 'users', 'staff', 'mara'], {
    cwd,
    input: 'secret',
  });

  for (const [file, load] of [
    ['use.mjs', 'import'],
    ['use.cjs', 'require'],
  ]) {
    writeFileSync(
      join(cwd, file),
      `(async () => {
        const main = await ${load}('express-digest-auth');
        const { answerChallenge } = await ${load}('express-digest-auth/testing');
        const { verify } = main.digestAuth({ realm: 'staff', provider: 'users' });
        const challenge = (await verify({ method: 'GET', url: '/', headers: {} })).headers['WWW-Authenticate'];
        const authorization = answerChallenge({ challenge, username: 'mara', password: 'secret', method: 'GET', uri: '/' });
        const { user } = await verify({ method: 'GET', url: '/', headers: { authorization } });
        console.log(JSON.stringify([Object.keys(main).sort(), user.username]));
      })();`,
    );
    expect(JSON.parse(await mustRun(process.execPath, [file], { cwd }))).toEqual([NAMES, 'mara']);
  }
}

describe('the package', { timeout: 600_000 }, () => {
  it('serves from a fresh clone with npm start, and its curl line works as pasted', async (context) => {
    need(context, 'curl');
    const PORT = await freePort();
    const child = spawn('npm', ['start'], {
      cwd: source,
      env: { ...cleanEnv, ...NPM_ENV, PORT },
      detached: true,
    });
    onTestFinished(() => process.kill(-child.pid));
    const [line] = /curl .*/.exec(await waitForOutput(child, /curl .*\n/));
    expect(line).toContain(`127.0.0.1:${PORT}`);
    expect(await mustRun('/bin/sh', ['-c', line])).toBe('Hello, mara\n');
  });

  it('passes publint and are-the-types-wrong, and installs from its tarball', async () => {
    const out = tempDir();
    await npm(source, 'run', 'setup');
    await npm(source, 'pack', '--pack-destination', out);
    const tarball = join(out, readdirSync(out)[0]);
    await npm(ROOT, 'exec', '--no', '--', 'publint', 'run', tarball, '--strict');
    await npm(ROOT, 'exec', '--no', '--', 'attw', tarball);
    await expectInstalls(tarball);
  });

  it('installs from a git URL', async (context) => {
    const identity = [
      '-c',
      'user.name=test',
      '-c',
      'user.email=test@example.com',
      '-c',
      'commit.gpgsign=false',
    ];
    for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'test']]) {
      await mustRun(need(context, 'git'), args, { cwd: source });
    }
    await expectInstalls(`git+file://${source}`);
  });
});
