// Real WebDAV servers and clients.
import { join } from 'node:path';
import FileSystemAdapter from '@nephele/adapter-file-system';
import NoAuthenticator from '@nephele/authenticator-none';
import nephele from 'nephele';
import { forwardAuth } from '../../dist/index.mjs';
import { startApache } from './apache.js';
import { tempDir } from './files.js';
import { mustRun, need, run } from './programs.js';
import { FORWARD_AUTH, withPorts } from './proxies.js';
import { listen } from './site.js';
import { fillRoot } from './spellings.js';

export const nepheleOn = (root) =>
  nephele({ adapter: new FileSystemAdapter({ root }), authenticator: new NoAuthenticator() });

/** Apache's mod_dav with no rules of its own, on the port `bare`, and behind the manual's nginx on `guarded`. */
export async function startModDav(context, auth) {
  const dir = tempDir();
  const bare = await startApache(
    context,
    dir,
    'Require all granted\nDav On\nDavDepthInfinity On\nDirectoryIndex disabled',
  );
  const [start, config] = FORWARD_AUTH.nginx;
  const ports = { ':3000': await listen(forwardAuth(auth)), ':4000': bare };
  return { root: join(dir, 'www'), bare, guarded: await start(context, withPorts(config, ports)) };
}

/** Runs commands in a folder that holds `files`, as `login`, which is "user:password". Gives that and the output. */
export async function cadaver(context, url, login, commands, files = {}) {
  const [user, password] = login.split(':');
  const cwd = fillRoot(tempDir(), {
    '.netrc': `machine 127.0.0.1 login ${user} password ${password}`,
    ...files,
  });
  const options = { cwd, env: { HOME: cwd, LC_ALL: 'C.UTF-8' }, input: `${commands.join('\n')}\n` };
  return { cwd, output: (await run(need(context, 'cadaver'), [url], options)).stdout };
}

export async function rclone(context, url, login, args, caFile?) {
  const [program, [user, password]] = [need(context, 'rclone'), login.split(':')];
  const env = {
    RCLONE_CONFIG: join(tempDir(), 'none'),
    RCLONE_WEBDAV_URL: url,
    RCLONE_WEBDAV_USER: user,
    RCLONE_WEBDAV_PASS: (await mustRun(program, ['obscure', password])).trim(),
    ...(caFile && { RCLONE_CA_CERT: caFile }),
  };
  return run(program, [...args, '--retries=1', '--low-level-retries=1'], { env });
}

/** The result of each of its tests, as mara. */
export async function litmus(context, url) {
  const { stdout } = await run(need(context, 'litmus'), ['-k', `${url}/`, 'mara', 'secret'], {
    cwd: tempDir(),
  });
  return stdout.match(/\d+\. \w+\.* (?:pass|FAIL|WARNING)|summary for .*/g);
}
