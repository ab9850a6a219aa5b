// The code of each kind of error. The linter sees to it that none is made without one.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { dbmFile, keyValue, redisStore } from '../../src/index.js';
import { basic, sign } from '../helpers/client.js';
import { ROOT, tempDir, tempFile } from '../helpers/files.js';
import { SECRET, fakeRequest, hurryDeadline, makeAuth } from '../helpers/site.js';

const down = () => Promise.reject(new Error('down'));
const limited = (get, key?) => ({ throttle: { limiter: { get, consume: get }, key } });
const redis = (isReady, status?) => ({ store: redisStore({ eval: down, isReady, status }), secret: SECRET });

it.each([
  ['INVALID_ARGUMENT', () => ({ realm: '' })],
  ['INVALID_ARGUMENT', () => ({ unknown: true })],
  ['INVALID_RESULT', () => ({ provider: () => 'yes' })],
  ['INVALID_RESULT', () => ({ provider: () => Promise.reject('route') })],
  ['INVALID_RESULT', () => ({ requestUri: () => undefined })],
  ['INVALID_RESULT', () => ({ provider: keyValue({ get: () => 7 }) })],
  ['INVALID_RESULT', () => ({ store: { shared: false, claim: () => true, seen: () => false } })],
  ['SETUP', () => limited(down)],
  ['SETUP', () => ({ qop: 'auth-int' })],
  ['BAD_FILE', () => ({ provider: tempDir() })],
  ['BAD_FILE', () => ({ provider: dbmFile(tempFile('no database, but long enough')) })],
  ['STORE_FAILED', () => limited(down, () => 'all')],
  ['STORE_FAILED', () => redis(true)],
  ['STORE_UNAVAILABLE', () => redis(false, 'reconnecting')],
  ['STORE_UNAVAILABLE', () => ({ provider: keyValue({ get: () => new Promise(() => {}) }) })],
])('gives DIGEST_AUTH_%s for %s', async (code, options) => {
  hurryDeadline();
  async function login() {
    const auth = makeAuth(options());
    const ask = (header?) => auth.verify(fakeRequest(header, { socket: {} }));
    await ask(sign((await ask()).headers['WWW-Authenticate']));
  }
  await expect(login()).rejects.toMatchObject({ code: `DIGEST_AUTH_${code}` });
});

it("keeps the system's code, and leaves the app's own error as it is", async () => {
  expect(() => makeAuth({ provider: join(tempDir(), 'users') })).toThrow(
    expect.objectContaining({ code: 'ENOENT' }),
  );
  const auth = makeAuth({ provider: down, basic: () => true });
  await expect(auth.verify(fakeRequest(basic('mara:secret')))).rejects.not.toHaveProperty('code');
});

it('lists the same codes as the reference', () => {
  const read = (path) => readFileSync(join(ROOT, path), 'utf8');
  const codes = /type Code =.*?;/s.exec(read('src/support/errors.ts'))[0].match(/[A-Z_]{4,}/g);
  expect(/## Errors.*?## /s.exec(read('docs/reference.md'))[0].match(/(?<=DIGEST_AUTH_)\w+/g)).toEqual(codes);
});
