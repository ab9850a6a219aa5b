// The package as users get it: from a fresh clone, a tarball and a git URL.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  cpSync,
  existsSync,
  mkdtempSync,
  readFileSync,
  readdirSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, delimiter, dirname, join } from 'node:path';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { ROOT, tempDir } from '../helpers/files.js';
import { cleanEnv, reservePort, mustRun, need, waitForOutput, waitForPort } from '../helpers/programs.js';
import { read, snippetsOf } from '../helpers/snippets.js';

const NAMES = [
  'dbmFile',
  'deferContinue',
  'deleteUser',
  'digestAuth',
  'explain',
  'forwardAuth',
  'guardServer',
  'ha1',
  'htdigestFile',
  'keyValue',
  'memoryStore',
  'redisStore',
  'setPassword',
  'sqliteStore',
  'staticUsers',
  'toResponse',
  'withPrevious',
];
const INTEROP = import.meta.dirname;
const NPM_ENV = { npm_config_prefer_offline: 'true', npm_config_audit: 'false' };
const npm = (cwd, ...args) => mustRun('npm', args, { cwd, env: NPM_ENV });

// Packing rebuilds dist, which other tests are using, so everything here works on a copy.
const source = mkdtempSync(join(tmpdir(), 'digest-source-'));
cpSync(ROOT, source, {
  recursive: true,
  filter: (path) => !['node_modules', 'dist', '.git', 'reports', '.stryker-tmp'].includes(basename(path)),
});
afterAll(() => rmSync(source, { recursive: true, force: true }));

/** By name: the folder with its program. The newest ones run on Node 24, as npm 12 does not start on Node 20. */
const NEWEST = join(ROOT, 'test/managers/node_modules/.bin');
const OLDER = join(INTEROP, 'node_modules/.bin');
const MANAGERS = { npm: '', 'npm 12': NEWEST, 'pnpm 12': NEWEST, 'yarn 1': OLDER, 'yarn 4': NEWEST };

/** Follows the README: its line for this package manager, its command for a user, its app and its curl line. */
async function expectInstalls(context, manager, SOURCE) {
  need(context, 'curl');
  const [name, version] = manager.split(' ');
  const cwd = tempDir();
  writeFileSync(join(cwd, 'package.json'), '{ "private": true }');
  const node = MANAGERS[manager] === NEWEST && dirname(realpathSync(need(context, 'node-24')));
  const PATH = [MANAGERS[manager], node, cleanEnv.PATH, join(ROOT, 'node_modules/.bin')]
    .filter(Boolean)
    .join(delimiter);
  const env = {
    ...NPM_ENV,
    SOURCE,
    PATH,
    // The caches would otherwise serve an earlier tarball of the same name and version.
    npm_config_store_dir: tempDir(),
    ...(manager === 'yarn 4' ? await yarn4Settings(cwd, SOURCE) : { YARN_CACHE_FOLDER: tempDir() }),
  };
  const lines = ['README.md', 'docs/troubleshooting.md'].flatMap((page) =>
    snippetsOf(page, 'sh').join('').split('\n'),
  );
  const shell = (line, input = '') => mustRun('/bin/sh', ['-c', line], { cwd, input, env });
  const step = (start, input = '', edit = (line) => line) =>
    shell(edit(lines.find((line) => line.startsWith(start))), input);

  if (version) expect(await shell(`${name} --version`)).toMatch(new RegExp(`^${version}\\.`));
  await step(`${name} ${name === 'npm' ? 'install' : 'add'}`, '', (line) =>
    SOURCE.startsWith('git') ? line : line.replace(/ --allow-.*/, ''),
  );
  if (manager === 'yarn 4') {
    await step('npx express-digest-auth', 'secret', (line) => line.replace('npx', 'yarn'));
    return expectLoads(cwd, (file) => shell(`yarn node ${file}`));
  }
  const installed = join(cwd, 'node_modules/express-digest-auth');
  expect(JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8'))).not.toHaveProperty(
    'dependencies',
  );
  expect(['tsx', 'typescript'].filter((name) => existsSync(join(cwd, 'node_modules', name)))).toEqual([]);
  await step('npx express-digest-auth', 'secret');

  const port = String(await reservePort());
  writeFileSync(join(cwd, 'app.ts'), snippetsOf('README.md')[0].replace('3000', port));
  const app = spawn('/bin/sh', ['-c', lines.find((line) => line.startsWith('npx tsx'))], {
    cwd,
    env: { ...cleanEnv, ...NPM_ENV, PATH, npm_config_yes: 'true' },
    detached: true,
    stdio: 'ignore',
  });
  onTestFinished(() => process.kill(-app.pid));
  await waitForPort(Number(port));
  expect(await step('curl', '', (line) => line.replace('3000', port).replace('mara', 'mara:secret'))).toBe(
    'Hello, mara',
  );

  await expectLoads(cwd, (file) => mustRun(process.execPath, [file], { cwd }));
}

async function yarn4Settings(cwd, url) {
  if (url.startsWith('git')) writeFileSync(join(cwd, '.yarnrc.yml'), `approvedGitRepositories: ['${url}']\n`);
  return {
    YARN_GLOBAL_FOLDER: tempDir(),
    YARN_ENABLE_TELEMETRY: '0',
    YARN_NPM_REGISTRY_SERVER: (await npm(ROOT, 'config', 'get', 'registry')).trim(),
  };
}

/** Serves the copy's repository until the test ends. Yarn 4 takes no file: URL. */
async function gitUrl(git) {
  const port = await reservePort();
  const args = ['daemon', '--listen=127.0.0.1', `--port=${port}`, '--export-all', `--base-path=${source}`];
  const daemon = spawn(git, args, { detached: true, stdio: 'ignore' });
  onTestFinished(() => process.kill(-daemon.pid));
  await waitForPort(port);
  return `git://127.0.0.1:${port}/.git`;
}

async function expectLoads(cwd, runFile) {
  for (const [file, load] of [
    ['use.mjs', 'import'],
    ['use.cjs', 'require'],
  ]) {
    writeFileSync(
      join(cwd, file),
      `(async () => {
        const main = await ${load}('express-digest-auth');
        const { answerChallenge } = await ${load}('express-digest-auth/testing');
        const { verify } = main.digestAuth({ realm: 'private area', provider: '.digest_pw' });
        const challenge = (await verify({ method: 'GET', url: '/', headers: {} })).headers['WWW-Authenticate'];
        const authorization = answerChallenge({ challenge, username: 'mara', password: 'secret', method: 'GET', uri: '/' });
        const { user } = await verify({ method: 'GET', url: '/', headers: { authorization } });
        console.log(JSON.stringify([Object.keys(main).sort(), user.username]));
      })();`,
    );
    expect(JSON.parse(await runFile(file))).toEqual([NAMES, 'mara']);
  }
}

describe('the package', { timeout: 600_000 }, () => {
  it('serves from a fresh clone with npm start, and its curl line works as pasted', async (context) => {
    need(context, 'curl');
    const PORT = await reservePort();
    const child = spawn('npm', ['start'], {
      cwd: source,
      env: { ...cleanEnv, ...NPM_ENV, PORT },
      detached: true,
    });
    onTestFinished(() => process.kill(-child.pid));
    const output = await waitForOutput(child, /curl .*\n/);
    expect(output).toMatch(/Installing[^]*added \d+ packages/);
    const [line] = /curl .*/.exec(output);
    expect(line).toContain(`127.0.0.1:${PORT}`);
    expect(await mustRun('/bin/sh', ['-c', line])).toBe('Hello, mara\n');
  });

  it('runs its tests with npm test, right after npm start', async () => {
    expect(await npm(source, 'test', '--', 'test/protocol/uri.test.ts')).toMatch(/Test Files.*1 passed/);
  });

  // .ci/run itself runs the linter and the compiler after npm ci.
  it('runs a tool after npm install, which leaves the lock file alone', async () => {
    const lock = readFileSync(join(source, 'package-lock.json'), 'utf8');
    const npx = (...args) => npm(source, 'exec', '--no', '--', ...args);
    await mustRun(process.execPath, ['scripts/setup.js'], { cwd: source });
    expect(await npm(source, 'install')).toMatch('up to date');
    expect(await npx('vitest', 'run', 'test/hosts/middleware')).toMatch(/Test Files.*1 passed/);
    expect(readFileSync(join(source, 'package-lock.json'), 'utf8')).toBe(lock);
  });

  let packed;
  async function pack() {
    await mustRun(process.execPath, ['scripts/setup.js'], { cwd: source });
    return join(source, (await npm(source, 'pack', '--silent')).trim().split('\n').at(-1));
  }

  let committed;
  async function commit(git) {
    const identity = [
      '-c',
      'user.name=test',
      '-c',
      'user.email=test@example.com',
      '-c',
      'commit.gpgsign=false',
    ];
    for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'test']])
      await mustRun(git, args, { cwd: source });
    return (await mustRun(git, ['rev-parse', 'HEAD'], { cwd: source })).trim();
  }

  it('passes publint and are-the-types-wrong', async () => {
    const tarball = await (packed ??= pack());
    expect(await npm(INTEROP, 'exec', '--no', '--', 'publint', 'run', tarball, '--strict')).toMatch(
      'All good',
    );
    await npm(INTEROP, 'exec', '--no', '--', 'attw', tarball);
  });

  it('ships every file that its pages link to, and no page that names a commit', async () => {
    const dir = tempDir();
    await mustRun('tar', ['-xzf', await (packed ??= pack()), '--strip-components=1'], { cwd: dir });
    const pages = readdirSync(dir, { recursive: true }).filter((name) => name.endsWith('.md'));
    expect(pages).toEqual(expect.arrayContaining(['README.md', 'docs/reference.md']));
    for (const page of pages) {
      const text = readFileSync(join(dir, page), 'utf8');
      const links = text.replace(/^```.*?^```/gms, '').match(/(?<=\]\()(?!https:)[^)# ]+/g) ?? [];
      expect(
        links.filter((link) => !existsSync(join(dir, dirname(page), link))),
        page,
      ).toEqual([]);
      expect(text.match(/\b(?=\d*[a-f])(?=[a-f]*\d)[\da-f]{7}\b/g), page).toBeNull();
    }
  });

  it('runs a login from its tarball', async (context) =>
    expectInstalls(context, 'npm', await (packed ??= pack())));

  it('runs the examples of both guides from its tarball, with their own commands', async (context) => {
    for (const program of ['curl', 'ffmpeg']) need(context, program);
    const [cwd, SOURCE] = [tempDir(), await (packed ??= pack())];
    writeFileSync(join(cwd, 'package.json'), '{ "private": true }');
    const PORT = String(await reservePort());
    const env = { ...cleanEnv, ...NPM_ENV, SOURCE, PORT };
    const pages = ['README.md', 'docs/express.md', 'docs/devices.md'].map(read).join('\n');
    const line = (start) =>
      new RegExp(`(?<=^|\`)${start}[^\`\n]*`, 'm').exec(pages)[0].replace(/3000|8554/, PORT);
    const step = (command) => mustRun('/bin/sh', ['-c', command], { cwd, env });

    /** Starts a server, and gives the output of the command that it prints and of any further ones. */
    async function tryServer(start, ...more) {
      const child = spawn('/bin/sh', ['-c', line(start)], { cwd, env, detached: true });
      try {
        const printed = /Try it:\n(.*)\n/;
        let output = await step(printed.exec(await waitForOutput(child, printed))[1]);
        for (const next of more) output += await step(line(next));
        return output;
      } finally {
        process.kill(-child.pid);
        await once(child, 'close');
      }
    }

    for (const start of [
      'npm install express',
      'npm install tsx express',
      'npm install --save-dev',
      'cp -r \\S+ api',
      'cp -r \\S+ examples',
    ])
      await step(line(start));
    expect(await step(line('npx vitest run api'))).toMatch(/Tests.*\d+ passed/);
    expect(await tryServer('npx tsx api', 'curl -c', 'curl -b')).toBe(
      '{"greeting":"Hello, mara"}{"greeting":"Hello, kim"}',
    );
    expect(await tryServer('npx tsx examples/onvif')).toContain('Hello, camera');
    await tryServer('npx tsx examples/rtsp');
    expect(readFileSync(join(cwd, 'tone.wav')).length).toBeGreaterThan(30_000);
  });

  it("loads the SQLite driver that the deployment page names for today's Node, with npm 12", async (context) => {
    const cwd = tempDir();
    writeFileSync(join(cwd, 'package.json'), '{ "private": true }');
    const PATH = [NEWEST, dirname(realpathSync(need(context, 'node-24'))), cleanEnv.PATH].join(delimiter);
    const [install] = /npm install better-sqlite3\S+(?=.*Node 22)/.exec(read('docs/deployment.md'));
    const use = `node -p "require('better-sqlite3')(':memory:').open"`;
    expect(
      await mustRun('/bin/sh', ['-c', `${install} && ${use}`], { cwd, env: { ...NPM_ENV, PATH } }),
    ).toMatch(/true\n$/);
  });

  // Each of these has failed in its own way: npm 12 refuses git URLs, pnpm 12 skips the build, Yarn 1 checks the
  // engines of development packages, and Yarn 4 asks for approval and has no node_modules.
  it.for(['npm 12', 'pnpm 12', 'yarn 1', 'yarn 4'])(
    'runs a login from a git URL, with %s',
    async (manager, context) => {
      const hash = await (committed ??= commit(need(context, 'git')));
      const url = manager === 'yarn 4' ? await gitUrl(need(context, 'git')) : `git+file://${source}`;
      await expectInstalls(context, manager, manager.startsWith('pnpm') ? `${url}#${hash}` : url);
    },
  );
});
