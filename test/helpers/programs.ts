import { type ChildProcess, type SpawnOptionsWithoutStdio, spawn, spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { accessSync, constants } from 'node:fs';
import { connect, createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { TestContext } from 'vitest';

/** By name: the package, from Debian unless it says otherwise, and arguments that must succeed. */
const PROGRAMS = {
  curl: ['curl'],
  wget: ['wget'],
  git: ['git'],
  openssl: ['openssl'],
  sqlite3: ['sqlite3'],
  script: ['bsdutils', 'script', '--version'],
  htdigest: ['apache2-utils'],
  htpasswd: ['apache2-utils'],
  htdbm: ['apache2-utils'],
  httxt2dbm: ['apache2-utils'],
  apache2: ['apache2-bin'],
  db_load: ['db-util'],
  gdbmtool: ['gdbmtool'],
  nginx: ['nginx-light'],
  caddy: ['caddy from conda-forge'],
  traefik: ['traefik from conda-forge'],
  'valkey-server': ['valkey-server from conda-forge'],
  'node-20.12': ['nodejs=20.12 from conda-forge, and link its node as node-20.12'],
  'node-22': ['nodejs=22 from conda-forge, and link its node as node-22'],
  'node-24': ['nodejs=24 from conda-forge, and link its node as node-24'],
  'node-26': ['nodejs=26 from conda-forge, and link its node as node-26'],
  'java-21': ['openjdk=21 from conda-forge, and link its java as java-21'],
  bun: ['bun from conda-forge'],
  deno: ['deno from conda-forge'],
  'fail2ban-regex': ['fail2ban'],
  ffmpeg: ['ffmpeg'],
  cadaver: ['cadaver'],
  lftp: ['lftp'],
  litmus: ['litmus'],
  rclone: ['rclone'],
  aria2c: ['aria2'],
  httpclient: [
    'libhttpclient-java',
    'java',
    '-p',
    '/usr/share/java/httpclient.jar',
    '-d',
    'org.apache.httpcomponents.httpclient',
  ],
  chromium: ['chromium'],
  'redis-server': ['redis-server'],
  java: ['default-jdk-headless', 'java', '--describe-module', 'jdk.compiler'],
  perlDbm: ['perl', 'perl', '-MSDBM_File', '-MGDBM_File', '-MDB_File', '-e1'],
  lwp: ['libwww-perl', 'perl', '-MLWP::UserAgent', '-e1'],
  python: ['python3', 'python3', '-c', 'import urllib.request'],
  requests: ['python3-requests', 'python3', '-c', 'import requests'],
  httpx: ['python3-httpx', 'python3', '-c', 'import httpx'],
};
type Program = keyof typeof PROGRAMS;
const found = new Map<Program, string | undefined>();

/** The system's own folders come first: the first python3 on PATH may lack Debian's packages. */
export function find(name: Program) {
  if (found.has(name)) return found.get(name);
  const [, program = name, ...probe] = PROGRAMS[name];
  const folders = ['/usr/bin', '/usr/sbin', ...process.env.PATH!.split(delimiter)];
  const works = (path: string) => {
    try {
      accessSync(path, constants.X_OK);
    } catch {
      return false;
    }
    return probe.length === 0 || spawnSync(path, probe).status === 0;
  };
  found.set(name, folders.map((folder) => join(folder, program)).find(works));
  return found.get(name);
}

export const installHint = (name: Program) => `${name} is missing: install the package ${PROGRAMS[name][0]}`;
const mentioned = new Set();

/** The default reporter does not show why a test was skipped. */
export function skipAloud(context: TestContext, cause: string): never {
  if (!mentioned.has(cause)) process.stderr.write(`Skipping tests, as ${cause}\n`);
  mentioned.add(cause);
  return context.skip(cause);
}

/** Gives the program's path. Without it, the test is skipped, or fails under CI=true. */
export function need(context: TestContext, name: Program) {
  const path = find(name);
  if (path) return path;
  if (process.env.CI === 'true') throw new Error(installHint(name));
  return skipAloud(context, installHint(name));
}

/** Proxy settings would send loopback requests elsewhere, and npm's own would reach nested runs of npm. */
export const cleanEnv = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^((https?|all|no)_proxy|npm_(config_local_prefix|package_.*))$/i.test(name),
  ),
);

export async function run(
  program: string,
  args: string[],
  { input = '', env, ...options }: SpawnOptionsWithoutStdio & { input?: string | Buffer } = {},
) {
  const child = spawn(program, args, { env: { ...cleanEnv, ...env }, timeout: 240_000, ...options });
  child.stdin.on('error', () => {}).end(input);
  const text = async (stream: Readable) => Buffer.concat(await stream.toArray()).toString();
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  return { code, stdout, stderr };
}

export async function mustRun(...args: Parameters<typeof run>) {
  const { code, stdout, stderr } = await run(...args);
  if (code !== 0) throw new Error(`${args[0]} ${args[1].join(' ')} exited with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

/**
 * For a program that cannot bind port 0 and report it. A port that the system has just handed out would not do: any
 * server on port 0 can get it again before the program starts. So this one lies below the system's range, and a UDP
 * socket of the same number keeps other test processes from choosing it.
 */
export async function reservePort(): Promise<number> {
  const port = randomInt(10_000, 22_000);
  const [claim, probe] = [createSocket('udp4').unref(), createServer()];
  try {
    await once(claim.bind(port, '127.0.0.1'), 'listening');
    await once(probe.listen(port, '127.0.0.1'), 'listening');
    await once(probe.close(), 'close');
    return port;
  } catch (error) {
    claim.close();
    if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error;
    return reservePort();
  }
}

export async function waitForPort(port: number) {
  for (let tries = 0; tries < 1500; tries++, await sleep(20)) {
    const socket = connect(port, '127.0.0.1');
    const open = await once(socket, 'connect').catch(() => false);
    socket.destroy();
    if (open) return;
  }
  throw new Error(`nothing listens on port ${port}`);
}

/** Resolves with a child's output so far, once that matches `pattern`. */
export function waitForOutput(child: ChildProcess, pattern: RegExp) {
  return new Promise<string>((resolve, reject) => {
    let output = '';
    const collect = (chunk: Buffer) => pattern.test((output += chunk)) && resolve(output);
    child.stdout?.on('data', collect);
    child.stderr?.on('data', collect);
    child.once('close', (code) => reject(new Error(`exited with ${code}:\n${output}`)));
  });
}
