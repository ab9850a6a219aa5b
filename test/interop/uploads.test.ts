// The same real clients upload to Apache's mod_dav and to our WebDAV example. Only the stored bytes count.
import { randomBytes } from 'node:crypto';
import { appendFileSync, copyFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import express from 'express';
import { deferContinue, digestAuth } from '../../dist/index.mjs';
import { describe, expect, it } from 'vitest';
import { AuthType, createClient } from 'webdav';
import { startApache } from '../helpers/apache.js';
import { hash } from '../helpers/client.js';
import { cadaver, litmus, nepheleOn, rclone } from '../helpers/dav.js';
import { startExample } from '../helpers/examples.js';
import { ffmpeg } from '../helpers/ffmpeg.js';
import { ROOT, tempDir, tempFile } from '../helpers/files.js';
import { mustRun, need, run } from '../helpers/programs.js';
import { listen } from '../helpers/site.js';
import { certificate } from '../helpers/tls.js';
import { HTTPCLIENT_JARS } from './clients/index.js';

const USERS = join(ROOT, 'examples/users.htdigest');
const BYTES = randomBytes(2_000_000);

const SERVERS = {
  async Apache(context) {
    const dir = tempDir();
    copyFileSync(USERS, join(dir, 'users'));
    const directives = `Dav On\nAuthName "private area"\nAuthUserFile ${dir}/users\nRequire valid-user`;
    return {
      root: join(dir, 'www'),
      origin: `http://127.0.0.1:${await startApache(context, dir, directives)}`,
    };
  },
  async 'the example'() {
    const root = tempDir();
    writeFileSync(join(root, 'hello.txt'), 'Hello, mara');
    return { root, origin: `http://127.0.0.1:${await startExample('webdav', { args: [root] })}` };
  },
};

/** Nephele behind these options, or with no guard at all. */
function share(root, options?) {
  const guards = options ? [digestAuth({ realm: 'private area', provider: USERS, ...options })] : [];
  return express().use(...guards, nepheleOn(root));
}

async function expectStored(root, name, bytes = BYTES) {
  const path = join(root, name);
  await expect
    .poll(() => existsSync(path) && hash('MD5', readFileSync(path)), { timeout: 10_000 })
    .toBe(hash('MD5', bytes));
}

const upload = (context, origin, names) =>
  cadaver(
    context,
    `${origin}/`,
    'mara:secret',
    names.map((name) => `put a "${name}"`),
    { a: BYTES },
  );

describe.each(Object.keys(SERVERS))('%s', (server) => {
  it("stores ffmpeg's stream", async (context) => {
    const { root, origin } = await SERVERS[server](context);
    await expectStored(root, 'out.ts', await ffmpeg(context, origin));
  });

  it('stores what curl reads from a pipe', async (context) => {
    const { root, origin } = await SERVERS[server](context);
    for (const name of ['a', 'b', 'c']) {
      await run(
        need(context, 'curl'),
        ['-s', '--anyauth', '-u', 'mara:secret', '-T', '-', `${origin}/${name}`],
        { input: BYTES },
      );
      await expectStored(root, name);
    }
  });

  it('stores a stream from HttpClient 4', async (context) => {
    const { root, origin } = await SERVERS[server](context);
    const args = ['-cp', HTTPCLIENT_JARS, join(import.meta.dirname, 'clients/Upload.java'), `${origin}/a`];
    await mustRun(need(context, 'httpclient'), args, { input: BYTES });
    await expectStored(root, 'a');
  });

  it("stores four streams at once from npm's webdav", async (context) => {
    const { root, origin } = await SERVERS[server](context);
    const client = createClient(origin, { authType: AuthType.Digest, username: 'mara', password: 'secret' });
    await client.getDirectoryContents('/');
    for (const name of 'abcd') client.createWriteStream(`/${name}`).end(BYTES);
    for (const name of 'abcd') await expectStored(root, name);
  });

  it("stores cadaver's files", async (context) => {
    const { root, origin } = await SERVERS[server](context);
    await upload(context, origin, ['a', 'my (b), c']);
    for (const name of ['a', 'my (b), c']) await expectStored(root, name);
  });

  it('refuses rclone and aria2, which speak only Basic, without TLS', async (context) => {
    const { root, origin } = await SERVERS[server](context);
    writeFileSync(join(root, 'there'), BYTES);
    const dir = await basicClients(context, origin, 'secret');
    expect([existsSync(join(root, 'up')), existsSync(join(dir, 'there'))]).toEqual([false, false]);
  });
});

it.for(['http', 'https'])("stores ffmpeg's stream over %s on a slow disk", async (scheme, context) => {
  const path = join(tempDir(), 'out.ts');
  const app = express().use(digestAuth({ realm: 'private area', provider: USERS }), async (req, res) => {
    await sleep(100);
    for await (const chunk of req) await sleep(50, appendFileSync(path, chunk));
    res.end();
  });
  const server =
    scheme === 'http'
      ? http.createServer(app)
      : https.createServer({ ...certificate(), maxVersion: 'TLSv1.2' }, app);
  const origin = `${scheme}://127.0.0.1:${await listen(deferContinue(server))}`;
  await expectStored(dirname(path), 'out.ts', await ffmpeg(context, origin));
});

/** rclone uploads `up`, and aria2 downloads `there` into the folder that this gives. */
async function basicClients(context, origin, password, ca?) {
  const dir = tempDir();
  await rclone(context, origin, `mara:${password}`, ['copyto', tempFile(BYTES), ':webdav:up'], ca);
  const login = ['--http-user=mara', `--http-passwd=${password}`, ...(ca ? [`--ca-certificate=${ca}`] : [])];
  await run(need(context, 'aria2c'), ['--no-conf', '--max-tries=1', ...login, '-d', dir, `${origin}/there`]);
  return dir;
}

it('serves rclone and aria2 with basic over TLS, but not with a wrong password', async (context) => {
  const [root, tls] = [tempDir(), certificate()];
  writeFileSync(join(root, 'there'), BYTES);
  const origin = `https://127.0.0.1:${await listen(https.createServer(tls, share(root, { basic: true })))}`;
  const refused = await basicClients(context, origin, 'wrong', tls.file);
  expect([existsSync(join(root, 'up')), existsSync(join(refused, 'there'))]).toEqual([false, false]);
  await expectStored(await basicClients(context, origin, 'secret', tls.file), 'there');
  await expectStored(root, 'up');
});

it.for(['MD5', 'MD5-sess'])('serves cadaver with one-use nonces under %s', async (algorithm, context) => {
  const root = tempDir();
  await upload(context, `http://127.0.0.1:${await listen(share(root, { algorithm, nonceLifetime: 0 }))}`, [
    ...'abc',
  ]);
  for (const name of 'abc') await expectStored(root, name);
});

it(
  'gives litmus the same results through the example as from Nephele alone',
  { timeout: 240_000 },
  async (context) => {
    const guarded = await litmus(context, (await SERVERS['the example']()).origin);
    expect(guarded).toContain("summary for `basic': of 16 tests run: 16 passed, 0 failed. 100.0%");
    expect(guarded.filter((line) => line.startsWith('summary'))).toHaveLength(5);
    expect(guarded).toEqual(await litmus(context, `http://127.0.0.1:${await listen(share(tempDir()))}`));

    const apache = await litmus(context, (await SERVERS.Apache(context)).origin);
    expect(apache).toContain("summary for `basic': of 16 tests run: 16 passed, 0 failed. 100.0%");
  },
);
