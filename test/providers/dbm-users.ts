// What the tests of DBM files share.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { dbmFile } from '../../src/index.js';
import { DISABLED } from '../../src/providers/provider.js';
import { FORMATS } from '../helpers/dbm.js';
import { fixture, query, tempDir } from '../helpers/files.js';

export const liveUser = (provider, name) => [provider(query(name))].find((record) => !record?.[DISABLED]);

/** A user's record, spelled as the stored value. */
export function valueOf(provider, name) {
  const record = liveUser(provider, name);
  return record && [record.ha1, record.groups.join()].filter(Boolean).join(':');
}

export function expectUsers(path, expected) {
  const provider = dbmFile(path);
  expect(expected.map(([name]) => [name, valueOf(provider, name)])).toEqual(expected);
}

export const suffixesOf = (format) => (format === 'SDBM' ? ['.pag', '.dir'] : ['']);

export function copyOf(format) {
  const path = join(tempDir(), 'users');
  for (const suffix of suffixesOf(format))
    copyFileSync(fixture(FORMATS[format].fixture) + suffix, path + suffix);
  return path;
}
