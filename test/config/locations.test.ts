// What `locations` does at start-up.
import fs from 'node:fs';
import { relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, it, vi } from 'vitest';
import { htdigestFile, staticUsers } from '../../src/index.js';
import { UserTable } from '../../src/providers/user-table.js';
import { entry, tempFile } from '../helpers/files.js';
import { makeAuth, warnings } from '../helpers/site.js';

const valid = { require: 'valid-user' };
const at = (location) => ({ locations: { '/a': location } });
// prettier-ignore
const REGEXPS = [
  '/trac/[^/]+/login', '/wp-login\\.php$', '/svn/.+', '/cam[0-9]+', '/v\\d+/a', '/cam\\d', '/(admin|staff)/a',
  '/(cam)+', '/[[:alpha:]]x', '/a\\/b',
];

it.each([
  [at({}), /"\/a": nothing says who may pass/],
  [at({ realm: 'a', allowFrom: '10.0.0.1', read: undefined }), /"\/a": nothing says who may pass/],
  [at(undefined), /"\/a": the entry must be an object/],
  [at(null), /"\/a": the entry must be an object/],
  [at('anyone'), /"\/a": the entry must be an object/],
  [at({ ...valid, write: 'anyone' }), /"\/a": require cannot stand beside read or write/],
  [at({ read: 'everyone' }), /"\/a": read must be 'anyone', 'nobody', 'valid-user'/],
  [at({ read: 'anyone', write: null }), /"\/a": write must be/],
  [at({ write: { groups: 'a' } }), /"\/a": write.groups must be a list/],
  [at({ requires: 'anyone' }), /"\/a": .*unknown key "requires". Did you mean require/],
  [at({ ...valid, exact: 'yes' }), /"\/a": exact must be true or false/],
  [at({ ...valid, satisfy: 'any' }), /"\/a": satisfy must be/],
  [at({ ...valid, allowFrom: '10.1' }), /"\/a": allowFrom must be/],
  [at({ ...valid, realm: null }), /"\/a": realm must be/],
  [{ ...at({ ...valid, algorithm: 'MD5-sess' }), qop: 'none' }, /"\/a": algorithm must be one without -sess/],
  [{ locations: { '/a/b': valid, '/a': { ...valid, qop: 'x' } } }, /"\/a": qop must be/],
  ...['store', 'secret', 'throttle', 'skip', 'proxy', 'onSuccess', 'only', 'locations', 'bodyLimit'].map(
    (name) => [at({ ...valid, [name]: {} }), new RegExp(`"/a": ${name} belongs to the whole instance`)],
  ),
  [{ ...at(valid), only: '/b' }, /only cannot stand beside locations, such as "\/a"/],
  [{ ...at(valid), except: '/b' }, /except cannot stand beside locations/],
  ...[
    ['/a', '/a/'],
    ['/a', '/A'],
    ['/a/b', '/a//b'],
    ['/a b', '/a%20b'],
    ['/é', '/e\u0301'],
    ['/a/:x', '/a/:y'],
  ].map(([a, b]) => [{ locations: { [a]: valid, [b]: valid } }, `"${a}" and "${b}" differ only in spelling`]),
  ...[
    '/a/*',
    '/*.php',
    '/{a}',
    '/[id]',
    '/(a|b)',
    '/:a.json',
    '/:a?',
    '/:',
    '/~:user',
    '/a-:b',
    '/:__proto__',
  ].map((path) => [{ locations: { [path]: valid } }, `not a pattern, got "${path}"`]),
  ...['a', '', '/a?b', '/a/../b', '/a, /b', '/:a/b/:a', '/a%2Fb/:c'].map((path) => [
    { locations: { [path]: valid } },
    `, got "${path}"`,
  ]),
  ...REGEXPS.flatMap((path) => [
    [{ locations: { [path]: valid } }, `, got ${JSON.stringify(path)}`],
    [{ only: path }, `only must be a plain path, not a regular expression, got ${JSON.stringify(path)}`],
  ]),
  [
    { locations: { '/a': { ...valid, exact: true }, '/a/': { ...valid, exact: true } } },
    'differ only in spelling',
  ],
  [{ locations: { '/a\n': valid } }, /without control characters/],
  ...[null, '/a', [valid], new Map([['/a', valid]])].map((locations) => [{ locations }, /a plain object/]),
  [
    { locations: { '/o/a': { ...valid, realm: 'a' }, '/o/:x/b': { ...valid, realm: 'b' }, '/o/a/b': valid } },
    /"\/o\/a\/b": realm could come from "\/o\/a" or from "\/o\/:x\/b"/,
  ],
  [{ require: 'anyone' }, /'anyone' belongs in a location/],
  [{ require: 'nobody' }, /'nobody' belongs in a location/],
  [{ webdav: true }, /unknown key "webdav"/],
  ...[false, 'On', null].map((webdav) => [at({ ...valid, webdav }), /"\/a": webdav must be true/]),
  [at({ ...valid, webdav: true, exact: true }), /"\/a": webdav cannot stand beside exact/],
  [at({ webdav: true }), /"\/a": nothing says who may pass/],
  [at({ readMethods: ['GET'] }), /"\/a": nothing says who may pass/],
  [at({ ...valid, readMethods: ['GET'] }), /"\/a": readMethods .* needs read or write/],
  ...[[], 'GET POST', [1], null, ['GET', 'put'], ['MOVE'], ['DELETE'], ['PATCH'], ['Lock']].map(
    (readMethods) => [at({ read: 'anyone', readMethods }), /"\/a": readMethods must be/],
  ),
  [{ read: 'anyone' }, /unknown key "read"/],
  [{ location: {} }, /Did you mean locations/],
  [{ except: '/' }, /exact: true/],
])('does not start with %o', (options, message) => {
  expect(() => makeAuth(options)).toThrow(message);
  expect(() => makeAuth(options)).toThrow(
    expect.objectContaining({ name: 'TypeError', code: 'DIGEST_AUTH_INVALID_ARGUMENT' }),
  );
});

it.each([
  { '/v1/things:batch': valid, '/a[1]': valid, '/:a/:ab': valid },
  { '/o/a': { ...valid, domain: ['/o'] }, '/o/:x/b': { ...valid, domain: ['/o'] }, '/o/a/b': valid },
  {},
])('starts with %o', (locations) => {
  expect(makeAuth({ locations })).toBeTypeOf('function');
});

it('names the location of a missing file, and keeps the code', () => {
  expect(() => makeAuth(at({ ...valid, provider: 'no such file' }))).toThrow(
    expect.objectContaining({ code: 'ENOENT', message: expect.stringMatching(/"\/a": Cannot read/) }),
  );
});

it('reads each file once, however it is named', () => {
  const users = tempFile(['a', 'b', 'c'].map((realm) => `${entry('mara', 'secret', realm)}\n`).join(''));
  const groups = tempFile('staff: mara\n');
  const read = vi.spyOn(fs, 'readFileSync');
  // A file that was written just now is read again after 50 ms.
  vi.spyOn(Date, 'now').mockReturnValue(Date.now());
  const locations = {
    '/b': { ...valid, realm: 'b' },
    '/c': { ...valid, realm: 'c', provider: [pathToFileURL(users)], groupFile: relative('.', groups) },
  };
  makeAuth({ realm: 'a', provider: users, groupFile: groups, locations });
  expect(read.mock.calls.map(([path]) => path).sort()).toEqual([users, groups].sort());
});

it('warns of the users, groups, realm and hashes of each location', () => {
  const said = warnings();
  const locations = {
    '/a': { read: { users: ['mara', 'Kim'] }, write: { groups: ['staff', 'writer'] } },
    '/b': { ...valid, realm: 'other' },
    '/c': { ...valid, algorithm: 'SHA-256' },
  };
  makeAuth({ provider: tempFile(`${entry('mara')}\n`), groupFile: tempFile('staff: mara\n'), locations });
  expect(said).toEqual([
    expect.stringContaining('in the location "/a": read.users names "Kim", but'),
    expect.stringContaining('in the location "/a": write.groups names "writer", but'),
    expect.stringContaining('no user in the realm "other"'),
    expect.stringContaining('no SHA-256 hash'),
  ]);
});

it.each([
  ...['/admin$', '/^admin', '/cam[0-9]', '/[Aa]dmin', '/cam[12]/a', '/a|b', '/(admin)/a'].map((path) => [
    path,
    1,
  ]),
  ...['/c++', '/$metadata', '/a (1)', '/photos [2019-2020]', '/[2019] photos', '/a[1]', '/a+b.c'].map(
    (path) => [path, 0],
  ),
])('starts with %s, and warns %d times that it may be a pattern', (path, count) => {
  for (const options of [{ locations: { [path]: valid } }, { only: path }, { except: path }]) {
    const said = warnings();
    makeAuth(options);
    expect(said).toEqual(
      Array(count).fill(expect.stringContaining(`"${path}" looks like a regular expression`)),
    );
  }
});

it.each(REGEXPS)('only warns of %s in except, where it opens nothing', (except) => {
  const said = warnings();
  makeAuth({ except });
  expect(said).toEqual([expect.stringContaining('looks like a regular expression')]);
});

const [users, guests] = [staticUsers({ mara: 'secret' }), staticUsers({ guest: 'secret' })];
const overlap = (more) => ({ '/o/a': { ...valid, ...more }, '/o/:x/b': valid });
const OVERLAP = /the location "\/o\/a" and the location "\/o\/:x\/b" overlap/;

it.each([
  [{ locations: overlap({ realm: 'a' }) }, OVERLAP],
  [{ locations: overlap({ algorithm: 'SHA-256' }) }, OVERLAP],
  [{ locations: overlap({ qop: 'none' }) }, OVERLAP],
  [
    { locations: { '/:x/b': valid, '/a/:y': { ...valid, realm: 'a' } } },
    /"\/:x\/b" and .* "\/a\/:y" overlap/,
  ],
  [{ locations: overlap({ algorithm: ['MD5', 'SHA-256'] }) }],
  [{ locations: overlap({ realm: 'a', exact: true }) }],
  [{ locations: overlap({ realm: 'a', require: 'anyone' }) }],
  [{ locations: { ...overlap({ realm: 'a' }), '/o/a/b': valid } }],
  [
    { locations: { '/a/index.html': { ...valid, realm: 'a' } } },
    /"\/a\/index.html" also guards "\/a\/".* exact: true/,
  ],
  [{ locations: { '/:a/b.html': { ...valid, algorithm: 'SHA-256' } } }, /also guards "\/:a\/b"/],
  [
    {
      locations: { '/a/index.html': { ...valid, realm: 'a' }, '/a/': { ...valid, realm: 'a', exact: true } },
    },
  ],
  [
    {
      locations: { '/a/index.html': { ...valid, realm: 'a' }, '/': { read: 'anyone', write: 'valid-user' } },
    },
  ],
  ...[{ write: 'valid-user' }, { read: 'anyone', write: 'valid-user' }, { require: 'anyone' }].map(
    (rules) => [at({ ...rules, allowFrom: '::1', satisfy: 'any' }), /"\/a": allowFrom does nothing/],
  ),
  [at({ read: 'nobody', allowFrom: '::1', satisfy: 'any' })],
  [{ require: { users: ['mara'] }, locations: { '/': valid } }, /top-level require never applies/],
  [{ allowFrom: '::1', satisfy: 'any', locations: { '/': valid } }, /top-level satisfy: 'any' never applies/],
  [{ require: { users: ['mara'] }, locations: { '/': { ...valid, exact: true } } }],
  [{ allowFrom: '::1', locations: { '/': valid } }],
  [
    { locations: { '/a': { ...valid, provider: guests }, '/a/b': valid } },
    /"\/a" has another provider than the top level.* Give it its own realm/,
  ],
  [{ locations: { '/a': { ...valid, provider: guests, realm: 'guests' } } }],
  [{ locations: { '/a': { ...valid, provider: [guests, users] } } }],
  [{ locations: { '/': { require: 'anyone' }, '/a': { ...valid, provider: guests } } }],
])('warns of a table that cannot work as it is meant: %j', (options, ...expected) => {
  const said = warnings();
  makeAuth({ provider: users, ...options });
  expect(said).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
});

it('audits a file once for each realm and hash', () => {
  const file = tempFile(
    ['MD5', 'SHA-256'].map((hash) => `${entry('mara', 'secret', 'staff', hash)}\n`).join(''),
  );
  const audit = vi.spyOn(UserTable.prototype, 'lacking');
  const locations = Object.fromEntries(['/a', '/b', '/c'].map((domain) => [domain, { ...valid, domain }]));
  for (const provider of [file, htdigestFile(file)])
    makeAuth({ provider, algorithm: ['MD5', 'SHA-256'], locations });
  expect(audit).toHaveBeenCalledTimes(4);
});
