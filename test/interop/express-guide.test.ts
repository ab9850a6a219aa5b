// The programs of docs/express.md. strangers.test.ts also walks those that open a path.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import request from 'supertest';
import { expect, it, onTestFinished } from 'vitest';
import { login, readParams, send } from '../helpers/client.js';
import { ROOT } from '../helpers/files.js';
import { mustRun, need } from '../helpers/programs.js';
import { projectWith, serveSnippet, snippet, snippetsOf } from '../helpers/snippets.js';
import { launchChromium, typeAtPrompts } from './clients/index.js';

const PAGE = 'docs/express.md';
const KIM = { username: 'kim', password: 'hunter2' };
const PROGRAMS = snippetsOf(PAGE).filter((code) => !code.includes('vitest'));
const serve = (marker, edit = (code) => code) => serveSnippet(edit(snippet(PAGE, marker)));
const agentOf = (port) => request.agent(`http://127.0.0.1:${port}`);
const statusesOf = (agent, ...paths) =>
  Promise.all(paths.map(async (path) => (await agent.get(path)).status));

it.each(PROGRAMS.map((code, i) => [i + 1, code]))(
  'lets only a user into /me, in program %i',
  async (_, code) => {
    const { port, output } = await serveSnippet(code);
    const path = '/me';
    for (const refused of [await send(port, { path }), await login(port, { path, password: 'wrong' })])
      expect(refused).toMatchObject({ status: 401, text: expect.not.stringContaining('Hello') });
    expect((await login(port, { path })).text).toContain('Hello, mara');
    expect(output()).not.toContain('Warning');
  },
);

it('answers for a user with no key as for an unknown one, and keeps the stored spelling of a name', async () => {
  const { port } = await serve('NOCASE');
  for (const username of ['kim', 'nobody', "' OR 1 --"])
    expect((await login(port, { path: '/me', username, password: '' })).status).toBe(401);

  const withPassword = (code) => code.replace(/ha1: row.ha1.*?,/, "password: 'secret',");
  const greeting = async (edit) =>
    (await login((await serve('NOCASE', edit)).port, { path: '/me', username: 'KIM' })).text;
  expect(await greeting(withPassword)).toBe('Hello, kim');
  expect(await greeting((code) => withPassword(code).replace(/username: row.username.*?,/, ''))).toBe(
    'Hello, KIM',
  );
});

const LOGIN_PAGE = /\/\/ Your login page.*/;
const withPassport = `
  const passport = (await import('passport')).default;
  passport.serializeUser((user, done) => done(null, user));
  passport.deserializeUser((user, done) => done(null, user));
  app.use(passport.session()).post('/login', (req, res) => req.login({ username: 'kim' }, () => res.end()));`;

it.each([
  [
    'express-session',
    (code) =>
      code.replace(
        LOGIN_PAGE,
        "app.post('/login', (req, res) => ((req.session.username = 'kim'), res.end()));",
      ),
  ],
  [
    'Passport',
    (code) => code.replace(LOGIN_PAGE, withPassport).replace(/identify:.*/, snippet(PAGE, 'req.user', 'js')),
  ],
])("opens /me and not /admin for kim's session from %s", async (_, edit) => {
  const kim = agentOf((await serve('SessionData', edit)).port);
  expect(await statusesOf(kim, '/me', '/admin')).toEqual([401, 401]);
  await kim.post('/login').expect(200);
  expect(await statusesOf(kim, '/me', '/admin')).toEqual([200, 403]);
});

it('shares a session between guardServer and the app', async () => {
  const { port } = await serve('WithSession', (code) =>
    code
      .replace('identify:', "locations: { '/login': { write: 'anyone' } }, $&")
      .replace(
        'app.get(',
        "app.post('/login', (req, res) => ((req.session.username = 'kim'), res.end())); $&",
      ),
  );
  const kim = agentOf(port);
  await kim.post('/login').expect(200);
  expect((await kim.get('/me')).text).toBe('Hello, kim');
});

it.each([
  ['as middleware', 'app'],
  [
    'under guardServer',
    "(await import('express-digest-auth')).guardServer((await import('node:http')).createServer(app), auth)",
  ],
])('sends errors as JSON %s', async (_, server) => {
  const { port } = await serve('JSON.stringify', (code) => code.replace('app.listen', `;${server}.listen`));
  const { status, body } = await agentOf(port).get('/me');
  expect([status, body]).toEqual([401, { error: 'Authentication is required.' }]);
});

it('serves the page with an optional login to a stranger, and greets a browser that has logged in', async (context) => {
  need(context, 'chromium');
  const { port } = await serve('const optional');
  expect(await send(port)).toMatchObject({ status: 200, text: 'Welcome, stranger' });
  expect((await login(port, { password: 'wrong' })).status).toBe(401);

  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const prompts = await typeAtPrompts(page);
  const visit = async (path) => [
    await (await page.goto(`http://127.0.0.1:${port}${path}`)).text(),
    prompts(),
  ];
  expect([await visit('/'), await visit('/me'), await visit('/')]).toEqual([
    ['Welcome, stranger', 0],
    ['Hello, mara', 1],
    ['Hello, mara', 1],
  ]);
});

it('logs the user, the rule and the location, and no header or unknown name', async () => {
  const { port, output } = await serve('pinoHttp');
  await login(port, { path: '/me', username: 'hush' });
  await login(port, { path: '/admin', ...KIM, headers: { cookie: 'hush' } });
  const { authorization } = await login(port, { path: '/me' });
  await expect.poll(output).toContain('"user":"mara"');
  expect(output()).toContain('"reason":"forbidden","user":"kim","location":"/admin","rule":"require"');
  expect(output()).not.toMatch(new RegExp(`hush|authorization|${readParams(authorization).response}`, 'i'));
});

it('has a test that passes', async () => {
  const cwd = projectWith('');
  writeFileSync(join(cwd, 'app.test.mts'), snippet(PAGE, 'vitest'));
  const vitest = join(ROOT, 'node_modules/vitest/vitest.mjs');
  expect(await mustRun(process.execPath, [vitest, 'run'], { cwd })).toMatch(/Tests.*1 passed/);
});
