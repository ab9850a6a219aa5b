// The git recipe, with real git on both sides.
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { send } from '../helpers/client.js';
import { startExample } from '../helpers/examples.js';
import { tempDir } from '../helpers/files.js';
import { mustRun, need, run } from '../helpers/programs.js';
import { read, snippet } from '../helpers/snippets.js';

const REPOSITORIES = ['public/a.git', 'public/deep/b.git', 'private/c.git', 'private/deep/d.git', 'e.git'];
const LOGINS = { stranger: '', reader: 'kim:hunter2@', writer: 'mara:secret@' };

it("has the manual's table in the example", () => {
  const squeeze = (code) => code.replace(/\s+/g, ' ');
  expect(squeeze(read('examples/git.ts'))).toContain(
    squeeze(snippet('docs/locations.md', 'git-upload-pack', 'js')),
  );
});

it('lets each user clone and push what the table says, and nothing else', async (context) => {
  const [program, root, cwd] = [need(context, 'git'), tempDir(), tempDir()];
  const options = {
    cwd,
    env: { HOME: cwd, GIT_TERMINAL_PROMPT: '0', GIT_ASKPASS: '', GIT_CONFIG_NOSYSTEM: '1' },
  };
  const git = (...args) => mustRun(program, args, options);
  await git('init', '-b', 'main');
  await git('-c', 'user.name=a', '-c', 'user.email=a@example.com', 'commit', '--allow-empty', '-m', 'first');
  for (const path of REPOSITORIES) await git('clone', '--bare', '.', join(root, path));
  const port = await startExample('git', { args: [root], check: false });

  const done = [];
  for (const [who, login] of Object.entries(LOGINS)) {
    for (const path of [...REPOSITORIES, 'public/a', 'private/c', 'public/..%2Fprivate/c.git']) {
      const [url, branch] = [`http://${login}127.0.0.1:${port}/${path}`, `${who}-${path.length}`];
      if ((await run(program, ['clone', url, tempDir()], options)).code === 0)
        done.push(`${who} clones ${path}`);
      await run(program, ['push', url, `main:${branch}`], options);
    }
    for (const path of REPOSITORIES)
      if (await git('-C', join(root, path), 'branch', '--list', `${who}-*`))
        done.push(`${who} pushes ${path}`);
  }
  const [open, closed] = [
    ['public/a.git', 'public/a', 'public/deep/b.git'],
    ['private/c.git', 'private/c', 'private/deep/d.git'],
  ];
  const inFolders = REPOSITORIES.slice(0, -1);
  expect(done.sort()).toEqual(
    [
      ...open.map((path) => `stranger clones ${path}`),
      ...[...open, ...closed].map((path) => `reader clones ${path}`),
      ...[...inFolders, 'public/a', 'private/c'].map((path) => `writer clones ${path}`),
      ...inFolders.map((path) => `writer pushes ${path}`),
    ].sort(),
  );

  for (const path of [
    '/private/c.git/HEAD',
    '/private/c/info/refs',
    '/e.git/HEAD',
    '/public/../private/c.git/HEAD',
  ])
    expect((await send(port, { path })).status, path).toBeOneOf([401, 403]);
  expect((await send(port, { path: '/public/%zz' })).text).not.toContain('node_modules');
  for (const rest of [
    'git-upload-pack/../git-receive-pack',
    'git-upload-pack/git-receive-pack',
    'git-receive-pack?/git-upload-pack',
    'git-receive-pack%3F/git-upload-pack/..',
  ])
    expect((await send(port, { method: 'POST', path: `/public/a.git/${rest}` })).status, rest).toBeOneOf([
      401, 403,
    ]);
});
