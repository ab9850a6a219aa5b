// What shows only in a process of its own, with the built package.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, it } from 'vitest';
import { holdUploads } from '../../bench/bodies.js';
import { measureFile } from '../../bench/loading.js';
import { consumerProject } from '../helpers/consumer.js';
import { ROOT, entry, fixture, ha1Of, tempDir, tempFile } from '../helpers/files.js';
import { need, run } from '../helpers/programs.js';

/** `before` runs before the package is loaded. `attempt(auth, changes)` gives the outcome of one login. */
async function script(code, { before = '', flags = [], env } = {}) {
  const path = join(tempDir(), 'script.cjs');
  buildSync({
    entryPoints: [join(ROOT, 'test/helpers/client.ts')],
    outfile: join(path, '../client.cjs'),
    format: 'cjs',
  });
  writeFileSync(
    path,
    `${before}
    const { digestAuth, memoryStore, staticUsers, ha1, withPrevious } = require(${JSON.stringify(ROOT)});
    const provider = staticUsers({ mara: 'secret' });
    const request = (authorization) => ({ method: 'GET', url: '/?token=hush', headers: { authorization } });
    Promise.resolve(require('./client.cjs')).then(async ({ sign, readParams }) => {
      const answer = async (auth, changes) =>
        sign((await auth.verify(request())).headers['WWW-Authenticate'], { uri: '/?token=hush', ...changes });
      const attempt = async (auth, changes) => auth.verify(request(await answer(auth, changes)));
      ${code}
    });`,
  );
  const result = await run(process.execPath, [...flags, path], { env, timeout: 50_000 });
  expect(result, result.stderr).toMatchObject({ code: 0 });
  return result;
}

it('prints why a request was refused under NODE_DEBUG, and no secret', async () => {
  const code = `await attempt(digestAuth({ realm: 'staff', provider }), { password: 'guess' });`;
  const { stderr } = await script(code, { env: { NODE_DEBUG: 'digest-auth' } });
  expect(stderr).toMatch(/GET "\/" refused: 401 missing[^]*refused for "mara": 401 wrong-password/);
  expect(stderr).not.toMatch(/secret|guess|hush|[\da-f]{32}/);
  expect((await script(code, { env: { NODE_DEBUG: '' } })).stderr).toBe('');
});

it('works with SHA-256 alone where MD5 throws, and says so if MD5 is configured', async () => {
  const before = `const crypto = require('node:crypto');
    for (const name of ['hash', 'createHash', 'createHmac']) {
      const real = crypto[name];
      crypto[name] = (algorithm, ...rest) => { if (/md5/i.test(algorithm)) throw new Error('FIPS'); return real(algorithm, ...rest); };
    }`;
  const { stdout } = await script(
    `const file = ${JSON.stringify(fixture('users.htdigest'))};
    const auth = digestAuth({ realm: 'staff', provider: [file, provider], algorithm: 'SHA-256', userhash: true, authInfo: true });
    for (const changes of [{}, { hashName: true }, { username: 'x' }, { send: { algorithm: 'MD5' } }]) {
      console.log((await attempt(auth, changes)).reason ?? 'ok');
    }
    try { digestAuth({ realm: 'staff', provider }); } catch (error) { console.log(error.message); }`,
    { before },
  );
  expect(stdout).toMatch(/^ok\nok\nunknown-user\nunsupported\n.*FIPS, use 'SHA-256'/);
});

it('hashes as often for an unknown user, or one with no password, as for a wrong password', async () => {
  const before = `const crypto = require('node:crypto'), real = crypto.hash; let calls = 0;
    crypto.hash = (...args) => ((calls += args[0] === 'md5'), real(...args));`;
  const { stdout } = await script(
    `const records = { a: { password: 'other' }, b: { ha1: '${ha1Of('b', 'other')}' }, c: { ha1: null } };
    const auth = digestAuth({ realm: 'staff', provider: ({ username }) => records[username] });
    for (const username of ['a', 'b', 'c', 'nobody']) { calls = 0; await attempt(auth, { username }); console.log(calls); }`,
    { before },
  );
  expect(stdout).toBe('3\n3\n3\n3\n');
});

it('hashes as often for a user with an old password as for one without, or an unknown one', async () => {
  const before = `const crypto = require('node:crypto'), real = crypto.hash; let calls = 0;
    crypto.hash = (...args) => ((calls += args[0] === 'md5'), real(...args));`;
  const { stdout } = await script(
    `const knowing = (...names) => ({ username }) => (names.includes(username) ? { password: 'other' } : null);
    const both = withPrevious(knowing('a', 'b'), knowing('a'));
    const auth = digestAuth({ realm: 'staff', provider: both });
    for (const username of ['a', 'b', 'nobody']) { calls = 0; await attempt(auth, { username }); console.log(calls); }`,
    { before },
  );
  expect(stdout).toBe('6\n6\n6\n');
});

it('makes no promise for a synchronous login', async () => {
  const { stdout } = await script(`
    const auth = digestAuth({ realm: 'staff', provider: [() => null, provider], require: { users: ['mara'] } });
    const req = request(await answer(auth));
    let promises = 0;
    const stop = require('node:v8').promiseHooks.onInit(() => promises++);
    auth(req, {}, (error) => console.log(error, promises));
    stop();`);
  expect(stdout).toBe('undefined 0\n');
});

it('leaves nothing that keeps the process alive', async () => {
  const { stdout } = await script(`
    const store = { shared: false, claim: async () => 'first', seen: () => false };
    await attempt(digestAuth({ realm: 'staff', provider: ${JSON.stringify(fixture('users.htdigest'))}, store }));
    console.log(process.getActiveResourcesInfo().filter((name) => /Timeout|FSEvent|StatWatcher/.test(name)));`);
  expect(stdout).toBe('[]\n');
});

it.each([
  ['warns once', '', 1],
  [
    'does not warn with a shared store',
    `store: { shared: true, claim() {}, seen() {} }, secret: 'x'.repeat(16)`,
    0,
  ],
])('%s in a cluster worker', async (_, options, times) => {
  const { stderr } = await script(`
    const cluster = require('node:cluster');
    for (const realm of ['a', 'b']) digestAuth({ realm, provider, ${options} });
    if (cluster.isPrimary) cluster.fork(); else cluster.worker.disconnect();`);
  expect(
    stderr.match(/sqliteStore\('digest.db'\).*redisStore\(client\) and the same secret/g) ?? [],
  ).toHaveLength(times);
});

it.each([
  ['warns once of nonces from another process', 'const other = make(1), ours = make(2);', 1],
  ['does not warn of nonces from before a restart', 'const other = make(1);', 0],
  [
    'does not warn of its own bound nonces',
    'const other = make(1, () => "a"), ours = make(1, () => "b");',
    0,
  ],
])('%s', async (_, start, times) => {
  const { stderr } = await script(`
    const make = (n, bindTo) => digestAuth({ realm: 'staff', provider, secret: String(n).repeat(16), nonceFormat: { bindTo } });
    const pause = () => new Promise((resolve) => setTimeout(resolve, 5));
    ${start}
    await pause();
    const headers = [];
    for (let i = 0; i < 20; i++) headers.push(await answer(other));
    await pause();
    const judge = typeof ours === 'undefined' ? make(2) : ours;
    for (let i = 0; i < 20; i++) await judge.verify(request(await answer(other, { password: 'wrong' })));
    for (const header of headers) if ((await judge.verify(request(header))).reason !== 'stale') throw new Error();`);
  expect(stderr.match(/another process issued.*sqliteStore/g) ?? []).toHaveLength(times);
});

it('loads no SQLite until sqliteStore() is called, and works from a bundle in either format', async () => {
  const cwd = consumerProject();
  writeFileSync(
    join(cwd, 'app.mjs'),
    `import { digestAuth, sqliteStore } from 'express-digest-auth';
    const loaded = () => /sqlite/i.test([process.moduleLoadList, process.report.getReport().sharedObjects.filter((name) => name.endsWith('.node'))]);
    digestAuth({ realm: 'staff', provider: () => null });
    console.log(loaded(), sqliteStore('digest.db').shared, loaded());`,
  );
  for (const [format, outfile] of [
    ['esm', 'out.mjs'],
    ['cjs', 'out.cjs'],
  ]) {
    buildSync({
      absWorkingDir: cwd,
      entryPoints: ['app.mjs'],
      outfile,
      format,
      bundle: true,
      platform: 'node',
      logLevel: 'error',
    });
    expect((await run(process.execPath, [outfile], { cwd })).stdout).toBe('false true true\n');
  }
});

it('holds less than 1.5 times its size, even when headers are long', async () => {
  const { stdout } = await script(
    `const used = () => (gc(), gc(), process.memoryUsage().heapUsed + process.memoryUsage().external);
    async function fill(auth, logins) {
      for (let i = 0; i < logins; i++) {
        if (!(await attempt(auth, { cnonce: 'c'.repeat(2000) })).ok) throw new Error('refused');
      }
    }
    await fill(digestAuth({ realm: 'staff', provider, store: memoryStore({ size: '1K' }) }), 2000);
    const auth = digestAuth({ realm: 'staff', provider, store: memoryStore({ size: '2M' }) });
    const start = used();
    await fill(auth, 15000);
    console.log((used() - start) / 2 ** 21);
    await fill(auth, 1);`,
    { flags: ['--expose-gc'] },
  );
  expect(Number(stdout)).toBeGreaterThan(0.3);
  expect(Number(stdout)).toBeLessThan(1.5);
});

it('holds a million one-byte chunks in a few MB', async () => {
  const { 'MB held': held, refused } = await holdUploads(1, 1e6, 1);
  expect([held > 1, held < 4, refused]).toEqual([true, true, 0]);
});

it('holds 200 open uploads within bodyMemory', async () => {
  const { 'MB held': held, refused } = await holdUploads(200, 1e6, 1e5);
  expect(held).toBeLessThan(75);
  expect(refused).toBeGreaterThanOrEqual(133);
});

it('reads a sparse SDBM file with memory in step with its users', (context) => {
  need(context, 'httxt2dbm');
  const row = measureFile('SDBM', 50_000, 100);
  expect(row['file MiB']).toBeGreaterThan(500);
  expect(row['peak MB']).toBeLessThan(200);
});

it('names the scheme that came and both paths under NODE_DEBUG, and no query or token', async () => {
  const { stderr } = await script(
    `const auth = digestAuth({ realm: 'staff', provider });
    for (const header of ['Basic hushhush', 'Bearer hush', 'hush']) await auth.verify(request(header));
    for (const uri of ['/old?key=hush', '/?token=hush2', 'http://me:hush@b.test/x#hush']) await attempt(auth, { uri });
    await attempt(auth, { algorithm: 'SHA-256' });`,
    { env: { NODE_DEBUG: 'digest-auth' } },
  );
  for (const text of [
    'sent Basic',
    'sent Bearer',
    'an unknown scheme',
    'signed "/old", and the request is for "/"',
    'The queries differ',
    'signed "http://b.test/x"',
    'algorithm "SHA-256"',
  ]) {
    expect(stderr).toContain(text);
  }
  expect(stderr).not.toMatch(/hush|[\da-f]{32}/);
});

it('names the rule behind a 403 under NODE_DEBUG', async () => {
  const { stderr } = await script(
    `for (const require of [{ groups: ['admnis'] }, () => false]) await attempt(digestAuth({ realm: 'staff', provider, require }));
    await digestAuth({ realm: 'staff', provider, allowFrom: '10.0.0.0/8' }).verify(request(), { address: '192.0.2.1' });`,
    { env: { NODE_DEBUG: 'digest-auth' } },
  );
  expect(stderr).toMatch(
    /require: .*"groups":\["admnis"\][^]*require function[^]*"192.0.2.1" is not in allowFrom/,
  );
});

it('names the location that refused under NODE_DEBUG', async () => {
  const { stderr } = await script(
    `const locations = {
      '/a': { read: { users: [] } }, '/a/b': { require: 'anyone', allowFrom: '10.0.0.1' }, '/a/b/c': { require: 'anyone' },
    };
    const auth = digestAuth({ realm: 'staff', provider, locations });
    const header = (await auth.verify(request(), { uri: '/a' })).headers['WWW-Authenticate'];
    await auth.verify(request(sign(header, { uri: '/A' })), { uri: '/A' });
    await auth.verify(request(), { uri: '/a', method: 'PUT' });
    await auth.verify(request(), { uri: '/a/b/c', address: '192.0.2.1' });`,
    { env: { NODE_DEBUG: 'digest-auth' } },
  );
  expect(stderr.trim().split('\n')).toEqual([
    expect.stringMatching(/401 missing.* Location: "\/a"\.$/),
    expect.stringMatching(/does not meet read: .* Location: "\/a"\.$/),
    expect.stringMatching(/because write is left out.* Location: "\/a"\.$/),
    expect.stringMatching(/not in allowFrom\. Location: "\/a\/b"\.$/),
  ]);
});

it('frees the old users when a file is read again', async () => {
  const path = join(tempDir(), 'users');
  const lines = Array.from({ length: 100_000 }, (_, i) => `user${i}:staff:${ha1Of(`user${i}`)}\n`);
  writeFileSync(path, lines.join(''));
  const { stdout } = await script(
    `const used = () => (gc(), gc(), process.memoryUsage().heapUsed);
    const start = used();
    const auth = digestAuth({ realm: 'staff', provider: ${JSON.stringify(path)}, require: { users: ['user1'] } });
    const loaded = used() - start;
    require('node:fs').writeFileSync(${JSON.stringify(path)}, ${JSON.stringify(lines[1])});
    await new Promise((resolve) => setTimeout(resolve, 1000));
    const { ok } = await attempt(auth, { username: 'user1' });
    console.log(ok, loaded > 5e6, used() - start < 2e6, typeof auth);`,
    { flags: ['--expose-gc'] },
  );
  expect(stdout).toBe('true true true function\n');
});

it('holds one-byte chunks of a fetch Request in step with their bytes, and keeps bodies through a collection', async () => {
  const { stdout } = await script(
    `const used = () => (gc(), gc(), process.memoryUsage().heapUsed + process.memoryUsage().external);
    const auth = digestAuth({ realm: 'staff', provider, qop: 'auth-int' });
    for (const length of [10, 300000]) {
      let sent = 0;
      const body = new ReadableStream({ pull: (c) => (sent++ < length ? c.enqueue(Uint8Array.of(120)) : c.close()) });
      const authorization = await answer(auth, { method: 'POST', uri: '/', body: 'x'.repeat(length) });
      const request = new Request('http://a.test/', { method: 'POST', body, duplex: 'half', headers: { authorization } });
      const start = used();
      const { ok } = await auth.verify(request);
      const grown = used() - start;
      await new Promise((resolve) => setTimeout(resolve, 50));
      console.log(ok, grown < 3e6, (await request.text()).length);
    }`,
    { flags: ['--expose-gc'] },
  );
  expect(stdout).toBe('true true 10\ntrue true 300000\n');
});

it('hands a limiter and callbacks no text that keeps a header alive', async () => {
  const code = `const kept = [];
    const keep = (text) => (kept.push(text), text);
    const points = { remainingPoints: 1, msBeforeNext: 1 };
    const limiter = { get: async (key) => (keep(key), null), consume: async () => points };
    const options = { realm: 'staff', provider: ({ username }) => (keep(username), { password: 'secret' }) };
    const auths = [
      digestAuth({ ...options, throttle: { limiter, key: (req, name) => 'key ' + name } }),
      digestAuth({ ...options, throttle: { limiter, key: (req) => req.headers.authorization.slice(0, 50) } }),
      digestAuth({ ...options, throttle: { limiter } }),
    ];
    const heap = () => (gc(), process.memoryUsage().heapUsed);
    const before = heap();
    for (let i = 0; i < 3000; i++) {
      const changes = { username: 'a long user name ' + i, password: 'x', send: { pad: 'x'.repeat(15000) } };
      const header = Buffer.from('192.168.100.100 ' + (await answer(auths[i % 3], changes))).toString();
      keep((await auths[i % 3].verify(request(header.slice(16)), { address: header.slice(0, 15) })).username);
    }
    console.log((heap() - before) / 3000, kept.length);`;
  const [bytes, kept] = (await script(code, { flags: ['--expose-gc'] })).stdout.split(' ').map(Number);
  expect([bytes < 1000, kept], `${bytes} bytes`).toEqual([true, 9000]);
});

it('warns once if a user file is replaced behind a mount of that file alone', async () => {
  // On Linux, this path goes on leading to the open file, as such a mount does.
  const file = tempFile(`${entry('mara')}\n`);
  const code = `const provider = '/proc/self/fd/' + require('fs').openSync(${JSON.stringify(file)});
    const auths = [0, 1].map(() => digestAuth({ realm: 'staff', provider }));
    await require(${JSON.stringify(ROOT)}).deleteUser(${JSON.stringify(file)}, { realm: 'staff', username: 'mara' });
    for (const auth of [...auths, ...auths]) await attempt(auth);`;
  expect((await script(code)).stderr.match(/DIGEST_AUTH_FILE_REPLACED.*Mount its folder/g)).toHaveLength(1);
});
