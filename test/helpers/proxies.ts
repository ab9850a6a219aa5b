// Real reverse proxies, on loopback until the test ends. Each function gives the port.
import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { send } from './client.js';
import { tempDir } from './files.js';
import { cleanEnv, reservePort, need, run, waitForPort } from './programs.js';
import { snippet } from './snippets.js';
import { certificate } from './tls.js';

async function start(program, args, file, config) {
  const [cwd, port] = [tempDir(), await reservePort()];
  writeFileSync(join(cwd, file), config(port));
  const env = { ...cleanEnv, HOME: cwd, XDG_CONFIG_HOME: cwd, XDG_DATA_HOME: cwd };
  const child = spawn(program, args(cwd, port), { cwd, env, stdio: 'ignore' });
  onTestFinished(() => child.kill('SIGKILL'));
  await waitForPort(port);
  return port;
}

/** `lines` go into a server block, where `proxy_cache pages` turns a cache on. `beside` follows that block. */
export function startNginx(context, lines, beside = '') {
  const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${name};`,
  );
  return start(
    need(context, 'nginx'),
    (dir) => ['-p', dir, '-c', 'conf', '-e', 'log'],
    'conf',
    (port) => `daemon off; master_process off; pid pid; events {}
      http {
        access_log off; ${folders.join(' ')} proxy_cache_path cache keys_zone=pages:1m;
        server { listen 127.0.0.1:${port}; ${lines} }
        ${beside}
      }`,
  );
}

/** An nginx that keeps whatever it may of the answers from `port`. */
export const startCache = (context, port, lines = '') =>
  startNginx(
    context,
    `proxy_cache pages; proxy_cache_valid any 1m; add_header X-Cache $upstream_cache_status always; ${lines}
    location / { proxy_pass http://127.0.0.1:${port}; }`,
  );

/** `lines` go into a site block. */
export const startCaddy = (context, lines) =>
  start(
    need(context, 'caddy'),
    () => ['run'],
    'Caddyfile',
    (port) => `{\nadmin off\nauto_https off\n}\n:${port} {\nbind 127.0.0.1\n${lines}\n}\n`,
  );

export async function startTraefik(context, yaml, flags = []) {
  const args = (dir, port) => [
    '--global.checkNewVersion=false',
    `--entryPoints.web.address=127.0.0.1:${port}`,
    '--providers.file.filename=routes.yml',
    ...flags,
  ];
  const port = await start(need(context, 'traefik'), args, 'routes.yml', () => yaml);
  // It listens before it has read its routes.
  await expect
    .poll(async () => (await send(port, { path: '/private' })).status, { timeout: 20_000 })
    .not.toBe(404);
  return port;
}

/** Each proxy's function, and its recipe from the manual. */
export const FORWARD_AUTH = {
  nginx: [startNginx, snippet('docs/hosts.md', 'auth_request', 'nginx')],
  Caddy: [startCaddy, snippet('docs/hosts.md', 'forward_auth', 'caddyfile')],
  Traefik: [startTraefik, snippet('docs/hosts.md', 'forwardAuth', 'yaml')],
};

/** `ports` has the real port for each of a recipe's, as in `{ ':3000': port }`. */
export const withPorts = (config, ports) => config.replace(/:[345]000/g, (text) => `:${ports[text]}`);

/** The nginx site of the production guide, with TLS, before `appPort`. Gives a function that runs curl against it. */
export async function behindProductionNginx(context, appPort) {
  await waitForPort(appPort);
  const [{ file, cert: ca }, port] = [certificate(), await reservePort()];
  const site = snippet('docs/deployment.md', 'ssl_certificate', 'nginx')
    .replace(':3000', `:${appPort}`)
    .replace('listen 443', `listen 127.0.0.1:${port}`)
    .replace('/etc/ssl/myapp/cert.pem', file)
    .replace('/etc/ssl/myapp/key.pem', join(file, '../key'));
  await startNginx(context, '', site);
  async function curl(path, ...args) {
    const flags = [
      '-sv',
      '--cacert',
      file,
      '-w',
      '%{http_code}',
      ...args,
      `https://127.0.0.1:${port}${path}`,
    ];
    const { stdout, stderr } = await run(need(context, 'curl'), flags);
    return {
      status: Number(stdout.slice(-3)),
      text: stdout.slice(0, -3),
      sent: /^> (Authorization: .*)/m.exec(stderr)?.[1],
      received: stderr.match(/^< .*/gm)?.join('\n'),
    };
  }
  return Object.assign(curl, { port, ca, caFile: file });
}
