// The same requests go to Apache and to us, under the settings that docs/apache.md opens with.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { digestAuth } from '../../dist/index.mjs';
import { expect, it } from 'vitest';
import { startApache } from '../helpers/apache.js';
import { send, sign } from '../helpers/client.js';
import { ROOT, entry, tempDir } from '../helpers/files.js';
import { listen } from '../helpers/site.js';

/** A request's own fields, then the changes to its right answer. */
const ALIKE = {
  'a right login': {},
  'a wrong password': { password: 'wrong' },
  'an unknown user': { username: 'nobody' },
  'a decoded path': { path: '/my%20docs%2Cb', uri: '/my docs,b' },
  'decoded marks': { path: '/%28a%29%40%C3%A9', uri: '/(a)@\xc3\xa9' },
  'an encoded uri': { path: '/(a),b', uri: '/%28a%29%2cb' },
  'a decoded query': { path: '/page?ids=1%2C2&t=10%3A30', uri: '/page?ids=1,2&t=10:30' },
  'another path': { uri: '/other' },
  'another query': { path: '/page?a=1', uri: '/page?a=2' },
  'a dropped query': { path: '/page?a=1', uri: '/page' },
  "a made-up nonce in Apache's format": { nonce: 'Xv1jbepjBgA=e2a08d78d4720000' },
  'an empty cnonce': { cnonce: '' },
  'no realm': { send: { realm: undefined } },
  'another realm': { realm: 'other' },
  'no algorithm': { algorithm: undefined },
  'quoted tokens': { send: { algorithm: '"MD5"', qop: '"auth"', nc: '"00000001"' } },
  'an unknown parameter': { send: { extra: '"x"' } },
  'a count of zero': { nc: 0 },
  'a used count with a new cnonce': { before: {}, cnonce: 'another' },
  'an unescaped quote in the uri': { path: '/page?d="x"', send: { uri: '"/page?d="x""' } },
  'no qop': { qop: undefined },
  'another host': { uri: 'http://other.test/page' },
  HEAD: { method: 'HEAD' },
};

/** By their row in docs/contributing/compatibility.md: the request, Apache's answer and ours. */
const DIFFERENT = {
  'The same header again': [{ before: {} }, 'passes', '401 stale'],
  'A header that lacks a parameter': [{ send: { response: undefined } }, '401', '400'],
  'A repeated parameter, or one without a value': [{ send: { NC: '00000001' } }, 'passes', '400'],
  'An `nc` of under eight digits': [{ nc: '1' }, '401', 'passes'],
  'An `opaque` that the server did not send': [{ send: { opaque: '"zz"' } }, '401', 'passes'],
  "A right digest on a nonce that is not in Apache's format": [{ nonce: 'made-up' }, '401', '401 stale'],
  'A `uri` that decodes a `/`, `&` or `=`': [
    { path: '/page?a=1%26b=2', uri: '/page?a=1&b=2' },
    'passes',
    '400',
  ],
  'A `uri` with a raw `\\` for `%5C`': [{ path: '/a%5Cb', uri: '/a\\b' }, 'passes', '400'],
  'A `uri` that writes `flag=` as `flag`, or a space as `+`': [
    { path: '/page?flag=', uri: '/page?flag' },
    '400',
    'passes',
  ],
  'A header that does not parse': [{ path: '/page?d=x\\', send: { uri: '"/page?d=x\\"' } }, '401', '400'],
};

async function answerOf(port, { path = '/page', method = 'GET', before, ...changes }) {
  const { challenge } = await send(port, { path, method });
  const ask = (more) =>
    send(port, { path, method, authorization: sign(challenge, { uri: path, method, ...more }) });
  if (before) await ask(before);
  const { status, challenge: next } = await ask(changes);
  if (status === 200 || status === 404) return 'passes';
  expect(next !== undefined).toBe(status === 401);
  return `${status}${next?.includes('stale=true') ? ' stale' : ''}`;
}

it('answers as Apache does, or as the docs say', async (context) => {
  const dir = tempDir();
  writeFileSync(join(dir, 'users'), `${entry('mara')}\n`);
  const apache = await startApache(
    context,
    dir,
    `AuthName staff\nAuthUserFile ${dir}/users\nRequire valid-user`,
  );
  const auth = digestAuth({
    realm: 'staff',
    provider: join(dir, 'users'),
    ncCheck: 'header',
    charset: false,
    authInfo: true,
  });
  const ours = await listen((req, res) => auth(req, res, (error) => res.writeHead(error ? 500 : 200).end()));

  for (const [name, request] of Object.entries(ALIKE)) {
    expect.soft(await answerOf(ours, request), name).toBe(await answerOf(apache, request));
  }
  const page = readFileSync(join(ROOT, 'docs/contributing/compatibility.md'), 'utf8');
  for (const [name, [request, ...answers]] of Object.entries(DIFFERENT)) {
    expect.soft([await answerOf(apache, request), await answerOf(ours, request)], name).toEqual(answers);
    expect.soft(page.includes(`| ${name} |`), name).toBe(true);
  }
});
