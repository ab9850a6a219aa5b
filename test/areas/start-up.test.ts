// What `locations` does at start-up.
import fs from 'node:fs';
import { relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, it, vi } from 'vitest';
import { entry, tempFile } from '../helpers/files.js';
import { makeAuth, warnings } from '../helpers/site.js';

const valid = { require: 'valid-user' };
const at = (location) => ({ locations: { '/a': location } });

it.each([
  [at({}), /"\/a": nothing says who may pass/],
  [at({ realm: 'a', allowFrom: '10.0.0.1', read: undefined }), /"\/a": nothing says who may pass/],
  [at(undefined), /"\/a": the entry must be an object/],
  [at(null), /"\/a": the entry must be an object/],
  [at('anyone'), /"\/a": the entry must be an object/],
  [at({ ...valid, write: 'anyone' }), /"\/a": require cannot stand beside read or write/],
  [at({ read: 'everyone' }), /"\/a": read must be 'anyone', 'valid-user'/],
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
  [{ locations: { '/a\n': valid } }, /without control characters/],
  ...[null, '/a', [valid], new Map([['/a', valid]])].map((locations) => [{ locations }, /a plain object/]),
  [
    { locations: { '/o/a': { ...valid, realm: 'a' }, '/o/:x/b': { ...valid, realm: 'b' }, '/o/a/b': valid } },
    /"\/o\/a\/b": realm could come from "\/o\/a" or from "\/o\/:x\/b"/,
  ],
  [{ require: 'anyone' }, /'anyone' belongs in a location/],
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
