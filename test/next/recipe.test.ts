// The Next.js recipe of docs/hosts.md, before a real build of a site.
import { spawn } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { login, send } from '../helpers/client.js';
import { compile, copyPackage } from '../helpers/consumer.js';
import { ROOT } from '../helpers/files.js';
import { cleanEnv, reservePort, mustRun, waitForPort } from '../helpers/programs.js';
import { snippet } from '../helpers/snippets.js';
import { fillRoot } from '../helpers/spellings.js';
import { walk } from '../helpers/stranger.js';

const RECIPE = snippet('docs/hosts.md', "from 'next'");
const env = { ...cleanEnv, NEXT_TELEMETRY_DISABLED: '1', NODE_ENV: 'production' };
const page = (getter) => `export const ${getter} = () => ({ props: { text: 'guarded' } });
  export default function Page({ text }) { return <p>{text}</p>; }`;

// Below this folder, because Next.js does not build with a node_modules that is a link.
const cwd = mkdtempSync(join(import.meta.dirname, 'site-'));
afterAll(() => rmSync(cwd, { recursive: true, force: true }));

beforeAll(async () => {
  const image = await sharp({ create: { width: 8, height: 8, channels: 3, background: 'red' } })
    .png()
    .toBuffer();
  fillRoot(cwd, {
    'package.json': '{}',
    ran: '',
    'next.config.mjs': `export default { turbopack: { root: ${JSON.stringify(import.meta.dirname)} } };`,
    'pages/private/page.jsx': page('getServerSideProps'),
    'pages/private/static.jsx': page('getStaticProps'),
    'pages/about.jsx': 'export default function About() { return <p>open</p>; }',
    'pages/api/health.js': "export default (req, res) => res.send('open');",
    'app/layout.jsx':
      'export default ({ children }) => <html><body>guarded layout data{children}</body></html>;',
    'app/private/server/page.jsx': 'export default function Page() { return <p>guarded</p>; }',
    'app/[team]/[report]/page.jsx': `import { headers } from 'next/headers';
      import { appendFileSync } from 'node:fs';
      export default async function Page() { appendFileSync('ran', '.'); return <p>{'guarded report for ' + decodeURIComponent((await headers()).get('x-user') ?? '')}</p>; }`,
    'public/private/a.png': image,
    'public/logos/a.png': image,
  });
  cpSync(join(ROOT, 'examples/users.htdigest'), join(cwd, '.digest_pw'));
  copyPackage(cwd);
  await mustRun(process.execPath, [join(import.meta.dirname, 'node_modules/next/dist/bin/next'), 'build'], {
    cwd,
    env,
  });
}, 240_000);

async function serve(code) {
  const port = await reservePort();
  writeFileSync(join(cwd, 'server.mts'), code.replace('3000', port));
  const child = spawn(process.execPath, ['--import', 'tsx', 'server.mts'], { cwd, env, stdio: 'inherit' });
  onTestFinished(() => child.kill('SIGKILL'));
  await waitForPort(port);
  return port;
}

const VARIANTS = [
  ['as it stands', RECIPE],
  [
    'with a public page',
    RECIPE.replace("'/api/health': open", "$&, '/about': open, '/_next/static/:folder': { read: 'anyone' }"),
  ],
];
const SITE = {
  open: ['/api/health', '/logos/a.png'],
  guarded: ['/private/page', '/a/q4'],
  ran: () => readFileSync(join(cwd, 'ran')).length,
};

it.each(VARIANTS)('gives a stranger nothing, %s', { timeout: 180_000 }, async (_, code) => {
  const more =
    code === RECIPE
      ? {}
      : { open: ['/about'], folders: ['/_next/static/chunks'], alsoOpen: /^\/_next\/static\/[\w.]+$/ };
  expect(await walk(await serve(code), { ...SITE, ...more })).toEqual([]);
});

it.each(VARIANTS)('leaves no guarded page, data URL or image open, %s', async (_, code) => {
  const port = await serve(code);
  const data = `/_next/data/${readFileSync(join(cwd, '.next/BUILD_ID'), 'utf8')}`;
  const pages = [
    '/private/page',
    '/private/static',
    '/private/server',
    `${data}/private/page.json`,
    `${data}/private/static.json`,
  ];
  for (const path of [...pages, '/private/a.png', '/_next/image?url=%2Fprivate%2Fa.png&w=64&q=75']) {
    expect((await send(port, { path })).status, path).toBe(401);
    expect(await login(port, { path }), path).toMatchObject({
      status: 200,
      text: expect.stringContaining(pages.includes(path) ? 'guarded' : 'PNG'),
      headers: { 'cache-control': expect.stringMatching(/^private(?!.*(public|s-maxage))/) },
    });
  }
  for (const path of [
    '/logos/../private/page',
    '/logos/%2e%2e/private/a.png',
    '/_next/static/../server/pages/private/static.html',
  ])
    expect((await send(port, { path })).status, path).toBe(401);
  expect((await send(port, { path: '/private/server', headers: { rsc: '1' } })).status).toBe(401);
  const headers = {
    'x-matched-path': '/private/page',
    'x-middleware-rewrite': '/private/page',
    'x-invoke-path': '/private/page',
  };
  expect((await send(port, { path: '/api/health', headers })).text).toBe('open');
  expect((await send(port, { path: '/logos/a.png' })).status).toBe(200);

  for (const path of ['/api/health/x', '/logos/q4', '/logos/a.png/x'])
    expect((await send(port, { path })).status, path).toBe(401);
  for (const path of [
    '/api/health/',
    '/logos/a.png',
    '/logos/a.png/',
    '/_next/static',
    '/_next/static/x',
    '/_next/static/x/y.js',
  ])
    for (const method of ['GET', 'OPTIONS', 'PROPFIND'])
      for (const headers of [{}, { rsc: '1' }])
        expect((await send(port, { path, method, headers })).text, `${method} ${path}`).not.toMatch(
          /layout data|report for/,
        );
  expect(
    (await send(port, { path: '/api/health', method: 'POST', headers: { 'next-action': 'a' } })).status,
  ).toBe(403);
  expect((await login(port, { path: '/a/q4', headers: { 'x-user': 'root' } })).text).toContain(
    'report for mara',
  );

  const script = readdirSync(join(cwd, '.next/static'), { recursive: true }).find((name) =>
    name.endsWith('.js'),
  );
  for (const path of ['/about', `/_next/static/${script}`])
    expect((await send(port, { path })).status).toBe(code === RECIPE ? 401 : 200);
});

it('compiles under strict', async () => {
  writeFileSync(join(cwd, 'recipe.mts'), RECIPE);
  const flags = '--ignoreConfig --noEmit --strict --skipLibCheck --module preserve --types node recipe.mts';
  expect(await compile(cwd, ...flags.split(' '))).toBe('');
});
