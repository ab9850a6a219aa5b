import { copyFileSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { dbmFile } from '../../src/index.js';
import { FORMATS, fixtureScenario } from '../helpers/dbm.js';
import { fixture, tempFile } from '../helpers/files.js';
import { expectPassed, expectRefused, site } from '../helpers/site.js';
import { copyOf, expectUsers, suffixesOf } from './dbm-users.js';

describe.each(Object.keys(FORMATS))('%s', (format) => {
  const original = fixture(FORMATS[format].fixture);
  const suffixes = suffixesOf(format);
  const { expected } = fixtureScenario(format);

  it('reads the fixture, whatever its name, and leaves it unchanged', () => {
    const path = copyOf(format);
    expectUsers(path, expected);
    for (const suffix of suffixes)
      expect(readFileSync(path + suffix).equals(readFileSync(original + suffix))).toBe(true);
  });

  it('logs users in, with groups and userhash', async () => {
    const app = await site({ provider: dbmFile(original), userhash: true, require: { groups: ['dev'] } });
    expectPassed(await app.login());
    expectPassed(await app.login({ hashName: true }));
    expectRefused(await app.login({ username: 'zoë' }), 403, 'forbidden');
    expectRefused(await app.login({ username: 'user1' }), 401, 'unknown-user');
  });

  it('refuses the file cut at any length', () => {
    const path = copyOf(format);
    for (const suffix of suffixes) {
      const bytes = readFileSync(original + suffix);
      for (let length = 0; length < bytes.length; length += length % 512 === 0 ? 7 : 505) {
        writeFileSync(path + suffix, bytes.subarray(0, length));
        expect(() => dbmFile(path), `${length} bytes`).toThrow(/truncated|lost its header/);
      }
      writeFileSync(path + suffix, bytes);
    }
  });
});

it('explains a text file, an empty file, half of a pair and a missing file', () => {
  expect(() => dbmFile(fixture('users.htdigest'))).toThrow(/use htdigestFile/);
  expect(() => dbmFile(tempFile(''))).toThrow(/not a GDBM/);
  expect(() => dbmFile(fixture('users.sdbm.pag'))).toThrow(/leave .dir or .pag off/);
  expect(() => dbmFile(fixture('none'))).toThrow(/does not exist/);
});

it('reads an SDBM pair beside the text that it was built from', () => {
  const path = tempFile('mara:staff 0\n');
  for (const suffix of ['.pag', '.dir']) copyFileSync(fixture(`users.sdbm${suffix}`), path + suffix);
  expectUsers(path, fixtureScenario('SDBM').expected);
});

it('names the limit for an SDBM file of over 8 GiB', () => {
  const path = tempFile('', 'users.pag');
  writeFileSync(path.replace('.pag', '.dir'), '');
  truncateSync(path, 8 * 2 ** 30 + 1024);
  expect(() => dbmFile(path.slice(0, -4))).toThrow('limit of 8 GiB');
});
