// Real Apache reads the files of our command, and agrees with us on who gets in.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { digestAuth } from 'express-digest-auth';
import { expect, it, onTestFinished } from 'vitest';
import { cli } from '../helpers/cli.js';
import { tempDir } from '../helpers/files.js';
import { freePort, mustRun, need, waitForPort } from '../helpers/programs.js';
import { listen } from '../helpers/site.js';

const MODULES = ['mpm_prefork', 'authn_core', 'authn_file', 'authz_core', 'authz_groupfile', 'auth_digest'];

async function startApache(program, dir) {
  const port = await freePort();
  const modules = process.env.APACHE_MODULES ?? '/usr/lib/apache2/modules';
  writeFileSync(
    join(dir, 'httpd.conf'),
    `${MODULES.map((name) => `LoadModule ${name}_module ${modules}/mod_${name}.so`).join('\n')}
    ServerName 127.0.0.1
    Listen 127.0.0.1:${port}
    ${process.getuid() === 0 ? 'User #65534\nGroup #65534' : ''}
    DefaultRuntimeDir ${dir}
    PidFile pid
    ErrorLog log
    DocumentRoot ${dir}/www
    <Location "/">
      AuthType Digest
      AuthName "private area"
      AuthUserFile ${dir}/users
      AuthGroupFile ${dir}/groups
      Require group admins
      AuthzSendForbiddenOnFailure On
    </Location>\n`,
  );
  const child = spawn(program, ['-X', '-d', dir, '-f', 'httpd.conf'], { detached: true, stdio: 'ignore' });
  onTestFinished(() => child.kill('SIGKILL') && once(child, 'exit'));
  await waitForPort(port);
  return port;
}

it('gives the same answers as Apache from the same user and group files', async (context) => {
  const [apache, curl] = [need(context, 'apache2'), need(context, 'curl')];
  const dir = tempDir();
  const users = join(dir, 'users');
  const set = (name, password, ...flags) => cli([...flags, users, 'private area', name], password);
  await set('mara', 'old', '-c', '--algorithm', 'SHA-256,MD5');
  for (const name of ['mara', 'two words', 'zoë', 'kim', 'gone']) await set(name, 'secret');
  await set('gone', '', '--delete');
  writeFileSync(join(dir, 'groups'), '# staff\nadmins: mara gone \\\n "two words"\ndev: kim\nadmins: zoë\n');
  mkdirSync(join(dir, 'www'));
  writeFileSync(join(dir, 'www/page'), 'page');
  chmodSync(dir, 0o755);
  chmodSync(users, 0o644);

  const auth = digestAuth({
    realm: 'private area',
    provider: users,
    groupFile: join(dir, 'groups'),
    require: { groups: ['admins'] },
  });
  const ours = await listen((req, res) => auth(req, res, (error) => res.writeHead(error ? 500 : 200).end()));
  const expected = {
    'mara:secret': 200,
    'mara:old': 401,
    'two words:secret': 200,
    'zoë:secret': 200,
    'kim:secret': 403,
    'gone:secret': 401,
  };
  for (const port of [await startApache(apache, dir), ours]) {
    const statuses = {};
    for (const login of Object.keys(expected)) {
      const args = [
        '-so/dev/null',
        '-w%{http_code}',
        '--digest',
        '-u',
        login,
        `http://127.0.0.1:${port}/page`,
      ];
      statuses[login] = Number(await mustRun(curl, args));
    }
    expect(statuses).toEqual(expected);
  }
});
