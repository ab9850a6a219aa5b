// The translations of docs/apache.md let in the same requests as real Apache does.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import express from 'express';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { dbmFile, digestAuth } from '../../dist/index.mjs';
import { startApache } from '../helpers/apache.js';
import { send } from '../helpers/client.js';
import { create, edit } from '../helpers/dbm.js';
import { entry, ha1Of, tempDir } from '../helpers/files.js';
import { need } from '../helpers/programs.js';
import { listen } from '../helpers/site.js';
import { read, serveSnippet, snippet } from '../helpers/snippets.js';
import { ODD_SPELLINGS, fillRoot, spellings } from '../helpers/spellings.js';
import { WAYS_IN, statusFor } from '../helpers/ways-in.js';

const PAGE = 'docs/apache.md';
const DETAIL = 'docs/contributing/compatibility.md';
const REALM = 'private area';
const VALID = 'Require valid-user';
const READS = 'GET OPTIONS PROPFIND REPORT';
const block = (name, argument, ...lines) =>
  [`<${name}${argument && ` ${argument}`}>`, ...lines, `</${name}>`].join('\n');
const everywhere = (...lines) => block('Location', '/', ...lines);
const allOf = (rule) => everywhere(block('RequireAll', '', VALID, rule));
const DENY_ALLOW = ['Order deny,allow', 'Deny from all', 'Allow from 10.1', VALID];

/** Apache's side of each row, by its first cell. */
const RULES = {
  '`Require valid-user` in `<Location /admin>` alone': block('Location', '/admin', VALID),
  '`Require valid-user`, and `Require all granted` in `<Location /docs>`': `${everywhere(VALID)}\n${block('Location', '/docs', 'Require all granted')}`,
  'The same, with `Deny from all` and `Allow from 10.1` for the whole site': `${everywhere(...DENY_ALLOW)}\n${block('Location', '/docs', 'Require all granted')}`,
  '`Require valid-user`, and `Require all denied` in `<Location /admin>`': `${everywhere(VALID)}\n${block('Location', '/admin', 'Require all denied')}`,
  '`Require user mara`': everywhere('Require user mara'),
  '`Require group admins`': everywhere('Require group admins'),
  '`Require dbm-group dev`': everywhere('Require dbm-group dev'),
  '`Require valid-user` and `Require not group Banned`, in `<RequireAll>`': allOf('Require not group Banned'),
  '`Require expr %{REMOTE_USER} =~ /^k/`': everywhere('Require expr %{REMOTE_USER} =~ /^k/'),
  '`Require ip 10.1`': everywhere('Require ip 10.1'),
  '`Require valid-user` and `Require ip 10.1`, of which either is enough': everywhere(
    VALID,
    'Require ip 10.1',
  ),
  'The same two in `<RequireAll>`': allOf('Require ip 10.1'),
  '`Require valid-user` and `Require local`': everywhere(VALID, 'Require local'),
  '`Require valid-user`, `Order deny,allow`, `Deny from all` and `Allow from 10.1`': everywhere(
    ...DENY_ALLOW,
  ),
  'The same with `Satisfy any`': everywhere(...DENY_ALLOW, 'Satisfy any'),
  '`Require valid-user`, `Order allow,deny`, `Allow from all` and `Deny from 10`': everywhere(
    'Order allow,deny',
    'Allow from all',
    'Deny from 10',
    VALID,
  ),
  '`Require valid-user` in `<LimitExcept READS>`': everywhere(block('LimitExcept', READS, VALID)),
  'The same in `<LimitExcept GET POST>`': everywhere(block('LimitExcept', 'GET POST', VALID)),
  'The same in `<Limit POST PUT DELETE>`': everywhere(block('Limit', 'POST PUT DELETE', VALID)),
  '`Require valid-user`, and `Require group admins` in `<LimitExcept READS>`, all in `<RequireAll>`': allOf(
    block('LimitExcept', READS, 'Require group admins'),
  ),
  '`Require valid-user` and `Require method READS`, in `<RequireAll>`': allOf(`Require method ${READS}`),
};
const ROWS = Array.from(
  /## Access rules.*?^## /ms.exec(read(PAGE))[0].matchAll(/^\| (.*?) \| `(.*?)`/gm),
  ([, rule, options]) => [rule, options],
);

/** lee is in the DBM file, whose value alone says that she is in admins and dev. */
async function apacheWith(context, rules) {
  need(context, 'httxt2dbm');
  const dir = tempDir();
  const users = ['mara', 'kim', 'ann'].map((name) => `${entry(name, 'secret', REALM)}\n`);
  writeFileSync(join(dir, '.digest_pw'), users.join(''));
  writeFileSync(join(dir, 'groups'), 'admins: kim\nbanned: ann\ndev: ann\n');
  // httxt2dbm ends a key at a space, so Perl writes the entry.
  await create('DB', join(dir, 'users.db'), []);
  await edit('DB', join(dir, 'users.db'), [[`lee:${REALM}`, `${ha1Of('lee', 'secret', REALM)}:admins,dev`]]);
  const login = `AuthName "${REALM}"\nAuthDigestProvider file dbm\nAuthUserFile ${dir}/.digest_pw\nAuthDBMType DB
    AuthDBMUserFile ${dir}/users.db\nAuthDBMGroupFile ${dir}/users.db\nAuthzDBMType DB\nAuthGroupFile ${dir}/groups
    Require all granted`;
  const more = `RemoteIPHeader X-Forwarded-For\nRemoteIPInternalProxy 127.0.0.1\n${rules.replaceAll('/web/auth', dir)}`;
  return { dir, apache: await startApache(context, dir, login, more) };
}

/** The requests that get past the guard, out of every combination of these. */
async function admitted(port, paths) {
  const passed = [];
  for (const path of paths)
    for (const method of ['GET', 'HEAD', 'POST', 'OPTIONS', 'PROPFIND'])
      for (const from of ['127.0.0.1', '10.1.2.3', '10.10.2.3'])
        for (const username of [undefined, 'mara', 'kim', 'ann', 'lee']) {
          const status = await statusFor(port, username, `${method} ${path}`, { from });
          expect(status).toBeOneOf([200, 404, 405, 401, 403]);
          if (status !== 401 && status !== 403) passed.push(`${method} ${path} ${from} ${username}`);
        }
  expect(passed.length).toBeGreaterThan(0);
  expect(passed.length).toBeLessThan(paths.length * 75);
  return passed;
}

it('has a rule for each row', () => {
  expect(ROWS.map(([rule]) => rule)).toEqual(Object.keys(RULES));
});

it.for(ROWS)('translates %s', async ([rule, options], context) => {
  const { dir, apache } = await apacheWith(context, RULES[rule]);
  const [file, dbm] = [join(dir, '.digest_pw'), dbmFile(join(dir, 'users.db'))];
  const withoutGroups = (query) => dbm(query) && { ...dbm(query), groups: [] };
  const auth = digestAuth({
    realm: REALM,
    ...(rule.includes('dbm-group')
      ? { provider: [file, dbm] }
      : { provider: [file, withoutGroups], groupFile: join(dir, 'groups') }),
    ...new Function(`return { ${options} }`)(),
  });
  const paths = RULES[rule].match(/\/admin|\/docs/) ? ['/admin/a', '/docs/a', '/administrator'] : ['/a'];
  const expected = await admitted(apache, paths);
  for (const [way, serve] of Object.entries(WAYS_IN))
    expect(await admitted(await serve(auth), paths), way).toEqual(expected);
});

it('translates the whole block', async (context) => {
  const { dir, apache } = await apacheWith(context, snippet(DETAIL, 'AuthDigestDomain', 'apache'));
  const code = snippet(DETAIL, '/web/auth').replaceAll('/web/auth', dir);
  const { port } = await serveSnippet(`${code} app.set('trust proxy', 'loopback').listen(3000);`);
  const paths = ['/private/a', '/%70rivate/a', '/a'];
  expect(await admitted(port, paths)).toEqual(await admitted(apache, paths));
});

it("asks for a login wherever Apache's <Location> does", async (context) => {
  const { dir, apache } = await apacheWith(context, block('Location', '/private', VALID));
  const auth = digestAuth({ realm: REALM, provider: join(dir, '.digest_pw'), only: '/private' });
  const ours = await listen(express().use(auth, express.static(fillRoot(join(dir, 'www')))));
  let guarded = 0;
  for (const path of [...ODD_SPELLINGS, ...fc.sample(spellings, { seed: 2617, numRuns: 600 })]) {
    if ((await send(apache, { path })).status !== 401) continue;
    guarded++;
    expect((await send(ours, { path })).status, path).toBe(401);
  }
  expect(guarded).toBeGreaterThan(30);
  for (const path of ['/pub/a', '/privateer/a', '/%70ub//a'])
    expect([(await send(apache, { path })).text, (await send(ours, { path })).text]).toEqual([
      'open',
      'open',
    ]);
});

it('agrees with Apache on nested areas and an index page', async (context) => {
  const rules = [
    block('Location', '/private', VALID),
    block('Location', '/docs', 'Require all granted'),
    block('Location', '/docs/internal', VALID),
    block('Location', '/docs/index.html', VALID),
  ];
  const { dir, apache } = await apacheWith(context, rules.join('\n'));
  const pages = ['docs/index.html', 'docs/a', 'docs/internal/a', 'docs/internals/a', 'docs/more/index.html'];
  const root = fillRoot(join(dir, 'www'), Object.fromEntries(pages.map((name) => [name, name])));
  const only = ['/private', '/docs/internal', '/docs/index.html'];
  const auth = digestAuth({ realm: REALM, provider: join(dir, '.digest_pw'), only, except: '/docs' });
  const ours = await listen(express().use(auth, express.static(root)));
  const paths = [
    ...pages.map((name) => `/${name}`),
    '/docs/',
    '/docs//',
    '/docs/./',
    '/docs/more/',
    '/docs//a',
  ];
  const statuses = (port) => Promise.all(paths.map(async (path) => (await send(port, { path })).status));
  expect(await statuses(apache)).toEqual([401, 200, 401, 200, 200, 401, 401, 401, 200, 200]);
  expect(await statuses(ours)).toEqual(await statuses(apache));
});
