// The share of docs/webdav.md and the team share example, with real clients.
import { appendFileSync, existsSync, readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { login, send } from '../helpers/client.js';
import { cadaver, litmus, nepheleOn, rclone } from '../helpers/dav.js';
import { startExample } from '../helpers/examples.js';
import { entry, tempDir } from '../helpers/files.js';
import { need } from '../helpers/programs.js';
import { FORWARD_AUTH, behindProductionNginx, withPorts } from '../helpers/proxies.js';
import { listen } from '../helpers/site.js';
import { projectWith, serveSnippet, snippet } from '../helpers/snippets.js';
import { fillRoot } from '../helpers/spellings.js';
import { statusFor } from '../helpers/ways-in.js';
import { launchChromium, typeAtPrompts } from './clients/index.js';

const PAGE = 'docs/webdav.md';
const FILES = { 'team/plan.txt': 'plan', 'team/board/minutes.txt': 'minutes', 'home/kim/diary.txt': 'diary' };
const KIM = { username: 'kim', password: 'hunter2' };

async function fromThePage(code = snippet(PAGE, 'nephele')) {
  const cwd = projectWith('');
  const root = fillRoot(join(cwd, 'share'), FILES);
  return { root, ...(await serveSnippet(code, {}, cwd)) };
}
async function fromTheExample() {
  const root = fillRoot(tempDir(), FILES);
  return { root, port: await startExample('team-share', { args: [root], check: false }) };
}
const textsIn = (root) =>
  readdirSync(root, { recursive: true, withFileTypes: true })
    .filter((one) => one.isFile() && !one.name.startsWith('.'))
    .map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'utf8'));

function lock(port, path, who?) {
  const body =
    '<lockinfo xmlns="DAV:"><lockscope><exclusive/></lockscope><locktype><write/></locktype><owner>a</owner></lockinfo>';
  return login(port, { ...who, method: 'LOCK', path, headers: { 'content-type': 'text/xml' }, body });
}

describe.each([
  ['the page', fromThePage],
  ['the example', fromTheExample],
])('the share of %s', (_, start) => {
  it("opens at its root in cadaver, and gives a writer nothing of the board's", async (context) => {
    const { root, port } = await start();
    const { cwd, output } = await cadaver(
      context,
      `http://127.0.0.1:${port}/`,
      'mara:secret',
      [
        ...[
          'ls',
          'cd home',
          'cd mara',
          'copy /team/plan.txt mine.txt',
          'get mine.txt',
          'cd /team',
          'put new.txt',
        ],
        ...[
          'get board/minutes.txt',
          'copy board /home/mara/a',
          'copy /team /home/mara/b',
          'move /team /home/mara/c',
        ],
        ...[
          'copy / /home/mara/d',
          'copy /home /home/mara/e',
          'rmcol board',
          'rmcol /team',
          'move /home/mara /team/board',
        ],
      ],
      { 'new.txt': 'new' },
    );
    expect(output).toMatch(/Coll: +home.*Coll: +public.*Coll: +team/s);
    expect(textsIn(cwd).filter(Boolean).sort()).toEqual(['new', 'plan']);
    expect(textsIn(root).sort()).toEqual(['diary', 'minutes', 'new', 'plan', 'plan']);
    expect(readFileSync(join(root, 'team/board/minutes.txt'), 'utf8')).toBe('minutes');
  });

  it('opens at its root in rclone, behind nginx with TLS', async (context) => {
    const { root, port } = await start();
    const nginx = await behindProductionNginx(context, port);
    const as = (...args) =>
      rclone(context, `https://127.0.0.1:${nginx.port}`, 'kim:hunter2', args, nginx.caFile);
    expect((await as('lsf', ':webdav:')).stdout).toBe('home/\npublic/\nteam/\n');
    await as('copyto', ':webdav:team/plan.txt', ':webdav:home/kim/plan.txt');
    expect(readFileSync(join(root, 'home/kim/plan.txt'), 'utf8')).toBe('plan');
    expect((await as('cat', ':webdav:team/board/minutes.txt')).stdout).toBe('minutes');
  });

  it('lets no careless user shut another out', async () => {
    const { root, port } = await start();
    const as = (name, line, headers?) => statusFor(port, name, line, { ...(name === 'kim' && KIM), headers });
    for (const [name, file, folder] of [
      ['kim', '/home/kim/diary.txt', '/home/kim'],
      ['kim', '/home/kim/diary.txt', '/team/board'],
      ['mara', '/team/plan.txt', '/team'],
      ['mara', '/team/plan.txt', '/public'],
      ['mara', '/team/plan.txt', ''],
    ]) {
      for (const path of [`${folder}/`, folder || '/']) {
        const lines = [`COPY ${file} ${path}`, `MOVE ${file} ${path}`, `MOVE ${path} ${file}`];
        for (const line of [
          ...lines,
          ...['PUT', 'DELETE', 'LOCK', 'PROPPATCH'].map((method) => `${method} ${path}`),
        ])
          expect(await as(name, line), line).toBe(403);
        expect(await as(name, `LOCK ${path}`, { depth: '0' }), path).toBe(403);
      }
    }
    for (const name of ['.nephelemeta', '%2Enephelemeta', 'plan.txt.NEPHELEMETA', 'a'.repeat(250)]) {
      const path = `/team/${name}`;
      const destination = `http://127.0.0.1:${port}${path}`;
      for (const line of [
        `PUT ${path}`,
        `MKCOL ${path}`,
        `GET ${path}`,
        `COPY /team/plan.txt ${destination}`,
      ])
        expect(await as('mara', line), line).toBe(403);
    }
    for (const name of ['a%01b', 'a%25zz', 'a'.repeat(240)])
      expect(await as('mara', `PUT /team/${name}`)).toBe(201);

    const later = ['PUT /team/board/a', 'PUT /home/kim/a', 'PROPFIND /team', 'PROPFIND /'];
    expect(await Promise.all(later.map((line) => as('kim', line, { depth: '1' })))).toEqual([
      201, 201, 207, 207,
    ]);
    expect(textsIn(root).filter(Boolean).sort()).toEqual(['diary', 'minutes', 'plan']);
  });

  it('shows a stranger no stack trace', async () => {
    const { port } = await start();
    expect(await send(port, { path: '/public/none' })).toMatchObject({
      status: 404,
      text: 'Error 404: Resource not found.',
    });
    expect((await send(port, { path: '/public/%zz' })).text).not.toContain('node_modules');
  });

  it("gives the server the name of a lock's owner", async () => {
    const { root, port } = await start();
    const path = '/team/board/minutes.txt';
    expect((await lock(port, path, KIM)).status).toBe(200);
    expect(readFileSync(join(root, `${path}.nephelemeta`), 'utf8')).toMatch(/"username": ?"kim"/);
  });

  it("runs no script of an uploaded page with its reader's login", async (context) => {
    need(context, 'chromium');
    const { root, port } = await start();
    const body = `<p>page</p><script>const x = new XMLHttpRequest(); x.open('PUT', '/home/mara/planted', false); x.send('!');</script>`;
    fillRoot(root, { 'team/page.html': body });
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await typeAtPrompts(page);
    await page.goto(`http://127.0.0.1:${port}/team/page.html`);
    expect([await page.textContent('p'), existsSync(join(root, 'home/mara/planted'))]).toEqual([
      'page',
      false,
    ]);
  });
});

it('makes a home at the first login of a user who is added later, and keeps locks apart', async () => {
  const { root, port, cwd } = await fromThePage();
  appendFileSync(join(cwd, '.digest_pw'), `${entry('zoë', 'secret', 'private area')}\n`);
  appendFileSync(join(cwd, 'groups.txt'), 'writers: kim\n');
  const options = { timeout: 5000, interval: 300 };
  await expect.poll(() => statusFor(port, 'zoë', 'PUT /home/zo%C3%AB/a'), options).toBe(201);
  await expect.poll(() => statusFor(port, 'kim', 'PUT /team/a', KIM), options).toBe(201);

  const path = '/team/plan.txt';
  const token = (await lock(port, path)).headers['lock-token'];
  const put = { method: 'PUT', path, headers: { if: `(${token})` } };
  expect((await login(port, { ...put, ...KIM, body: 'by kim' })).status).toBeOneOf([412, 423]);
  expect(readFileSync(join(root, path), 'utf8')).toBe('plan');
  expect((await login(port, { ...put, body: 'by mara' })).status).toBe(204);
});

it('gives litmus the same results in a home as Nephele alone does', { timeout: 240_000 }, async (context) => {
  const { port } = await fromTheExample();
  const inHome = await litmus(context, `http://127.0.0.1:${port}/home/mara`);

  expect(inHome).toContain("summary for `basic': of 16 tests run: 16 passed, 0 failed. 100.0%");
  expect(inHome).toEqual(await litmus(context, `http://127.0.0.1:${await listen(nepheleOn(tempDir()))}`));
});

it('logs why a home cannot be made', async () => {
  const { root, port, output } = await fromThePage();
  fillRoot(root, { 'home/mara': 'a file' });
  expect((await login(port, { path: '/team/plan.txt' })).status).toBe(500);
  await expect.poll(output).toMatch(/EEXIST.*home\/mara/);
});

const withDropBox = () =>
  snippet(PAGE, 'nephele')
    .replace("'team/board']", "'team/board', 'drop']")
    .replace('const auth =', `${snippet(PAGE, "'/drop'", 'js')} $&`)
    .replace('locations: {', '$& ...dropBox,');

it('lets cadaver use the drop box under forward auth', async (context) => {
  const table = withDropBox().replace(/^class Files.*/ms, '');
  const service = await serveSnippet(`${table}
    createServer((await import('express-digest-auth')).forwardAuth(auth)).listen(3000, '127.0.0.1');`);
  const root = fillRoot(tempDir(), { 'drop/other.txt': 'guarded' });
  const [startNginx, config] = FORWARD_AUTH.nginx;
  const ports = { ':3000': service.port, ':4000': await listen(nepheleOn(root)) };
  const url = `http://127.0.0.1:${await startNginx(context, withPorts(config, ports))}/drop/`;
  const { output } = await cadaver(context, url, 'kim:hunter2', ['put a.txt', 'cat other.txt'], {
    'a.txt': 'upload',
  });
  expect([textsIn(root).sort(), output.includes('guarded')]).toEqual([['guarded', 'upload'], false]);
});

it('takes an upload from cadaver into the drop box, and gives it to the owner alone', async (context) => {
  const { root, port } = await fromThePage(withDropBox());
  fillRoot(root, { 'drop/other.txt': 'guarded' });
  const commands = [
    'put a.txt',
    'ls',
    'get a.txt b.txt',
    'cat other.txt',
    'copy other.txt /home/kim/c',
    'move other.txt /home/kim/d',
  ];
  const { cwd, output } = await cadaver(context, `http://127.0.0.1:${port}/drop/`, 'kim:hunter2', commands, {
    'a.txt': 'upload',
  });
  expect([textsIn(cwd).filter(Boolean), textsIn(join(root, 'drop')).sort()]).toEqual([
    ['upload'],
    ['guarded', 'upload'],
  ]);
  expect([output.includes('guarded'), readdirSync(join(root, 'home/kim'))]).toEqual([false, ['diary.txt']]);

  const overrides = ['x-http-method-override', 'x-http-method', 'x-method-override'].map((name) => ({
    [name]: 'GET',
    depth: '0',
  }));
  for (const [line, headers] of [
    ...['GET', 'HEAD', 'POST', 'PATCH', 'REPORT', 'SEARCH', 'PROPFIND'].map((method) => [
      `${method} /drop/other.txt`,
      {},
    ]),
    ...overrides.flatMap((headers) =>
      ['OPTIONS', 'PROPFIND', 'PUT'].map((method) => [`${method} /drop/other.txt`, headers]),
    ),
    ['PROPFIND /drop', { depth: '1' }],
    ['COPY /drop /home/kim/all', {}],
    ...['/drop/', '/drop/other.txt'].flatMap((path) =>
      ['DELETE', 'LOCK', 'PROPPATCH', 'MOVE /home/kim/diary.txt', 'COPY /home/kim/diary.txt'].map((start) => [
        `${start} ${path}`,
        { depth: '0' },
      ]),
    ),
    ['PUT /drop', {}],
    ['PUT /drop/.nephelemeta', {}],
  ])
    expect(await statusFor(port, 'kim', line, { ...KIM, headers }), line).toBe(403);
  expect(await statusFor(port, undefined, 'PUT /drop/x')).toBe(401);

  const collected = await cadaver(context, `http://127.0.0.1:${port}/drop/`, 'mara:secret', [
    'ls',
    'get a.txt',
    'delete a.txt',
  ]);
  expect(collected.output).toContain('other.txt');
  expect([textsIn(collected.cwd), textsIn(join(root, 'drop'))]).toEqual([['upload'], ['guarded']]);
});
