// Tries every client with every setting and prints a table, from which the docs take the rows that differ.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { digestAuth, staticUsers } from '../../../dist/index.mjs';
import { find, installHint } from '../../helpers/programs.js';
import { CLIENTS, closeBrowser } from './index.js';

const SETTINGS = [
  ['the defaults', {}],
  ["`['MD5', 'SHA-256']`", { algorithm: ['MD5', 'SHA-256'] }],
  ["`['SHA-256', 'MD5']`", { algorithm: ['SHA-256', 'MD5'] }],
  ...['SHA-256', 'SHA-512-256', 'MD5-sess', 'SHA-256-sess'].map((algorithm) => [
    `\`'${algorithm}'\``,
    { algorithm },
  ]),
  ["`qop: 'none'`", { qop: 'none' }],
  ["`qop: 'auth-int'`, no body", { qop: 'auth-int' }],
  ["`qop: ['auth', 'auth-int']`", { qop: ['auth', 'auth-int'] }],
  ['`userhash`', { userhash: true }],
  ['`authInfo`', { authInfo: true }],
  ['`nonceLifetime: 0`', { nonceLifetime: 0 }],
  [
    '`base64url`, `opaque`, `domain`',
    { nonceFormat: { encoding: 'base64url' }, opaque: 'abc', domain: ['/', '/b/'] },
  ],
  ['user `zoë`', {}, 'zoë'],
  ['user `LAB\\kim`', {}, 'LAB\\kim'],
  ['realm `관리자`', { realm: '관리자' }],
  ['realm `관리자`, `userhash`', { realm: '관리자', userhash: true }],
  ['realm `say "hi"`', { realm: 'say "hi"' }],
];

for (const { needs } of Object.values(CLIENTS))
  if (needs && !find(needs)) throw new Error(installHint(needs));
const row = (cells) => console.log(`| ${cells.join(' | ')} |`);
row(['setting', ...Object.keys(CLIENTS)]);
row(['-', ...Object.keys(CLIENTS).map(() => '-')]);

for (const [label, options, user = 'mara'] of SETTINGS) {
  const auth = digestAuth({ realm: 'staff', provider: staticUsers({ [user]: 'secret' }), ...options });
  const server = createServer((req, res) =>
    auth(req, res, (error) => res.end(error ? 'error' : `in with ${req.digestAuth.algorithm}`)),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cells = [];
  for (const { get } of Object.values(CLIENTS)) {
    const body = await get(`http://127.0.0.1:${server.address().port}/a?b=1`, user, 'secret').catch(() => '');
    const [, algorithm] = /^in with (\S+)/.exec(body) ?? [];
    cells.push(algorithm ? (Array.isArray(options.algorithm) ? algorithm : 'yes') : '**no**');
  }
  row([label, ...cells]);
  server.close().closeAllConnections();
}
await closeBrowser();
