import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { reservePort, need, waitForPort } from './programs.js';

// prettier-ignore
const MODULES = [
  'mpm_event', 'authn_core', 'authn_file', 'authn_dbm', 'authz_core', 'authz_user', 'authz_groupfile', 'auth_digest',
  'dav', 'dav_fs', 'access_compat', 'authz_host', 'authz_dbm', 'setenvif', 'remoteip', 'dir',
];

/** Apache on loopback until the test ends. It serves DIR/www, which holds `page`, under `directives`, then `more`. */
export async function startApache(context, dir, directives, more = '') {
  const program = need(context, 'apache2');
  const port = await reservePort();
  const modules = process.env.APACHE_MODULES ?? '/usr/lib/apache2/modules';
  chmodSync(dir, 0o755);
  for (const name of ['www', 'locks']) {
    mkdirSync(join(dir, name));
    chmodSync(join(dir, name), 0o777);
  }
  writeFileSync(join(dir, 'www/page'), 'page');
  writeFileSync(
    join(dir, 'httpd.conf'),
    `${MODULES.map((name) => `LoadModule ${name}_module ${modules}/mod_${name}.so`).join('\n')}
    ServerName 127.0.0.1
    Listen 127.0.0.1:${port}
    ${process.getuid() === 0 ? 'User #65534\nGroup #65534' : ''}
    DefaultRuntimeDir ${dir}
    PidFile pid
    ErrorLog log
    DavLockDB ${dir}/locks/db
    DocumentRoot ${dir}/www
    <Location "/">
      AuthType Digest
      AuthzSendForbiddenOnFailure On
      ${directives}
    </Location>
    ${more}\n`,
  );
  const child = spawn(program, ['-X', '-d', dir, '-f', 'httpd.conf'], { detached: true, stdio: 'ignore' });
  onTestFinished(() => child.kill('SIGKILL') && once(child, 'exit'));
  await waitForPort(port);
  return port;
}
