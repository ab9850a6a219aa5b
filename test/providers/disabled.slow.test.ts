// Disabled users in DBM files, which Apache's httxt2dbm makes.
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { dbmFile } from '../../src/index.js';
import { create } from '../helpers/dbm.js';
import { ha1Of, tempDir } from '../helpers/files.js';
import { need } from '../helpers/programs.js';
import { expectPassed, site, warnings } from '../helpers/site.js';
import { expectLockedOut } from './locked-out.js';

const H = ha1Of('mara');
const LONG = ha1Of('mara', 'secret', 'staff', 'SHA-256');

describe.each(['SDBM', 'GDBM', 'DB'])('in a %s file', (format) => {
  async function build(context, entries) {
    need(context, 'httxt2dbm');
    const path = join(tempDir(), 'users');
    await create(format, path, entries);
    return dbmFile(path);
  }

  it.for([`${H}!`, `!!${H}:adm`, '*'])(
    'the value %j locks her out, with a warning',
    async (value, context) => {
      const seen = warnings();
      await expectLockedOut(
        await build(context, [
          ['mara:staff', value],
          ['mara:staff:SHA-256', LONG],
        ]),
      );
      expect(seen[0]).toMatch(/the entry "mara:staff" .*disabled/);
      expect(seen.join()).not.toMatch(/[\da-f]{20}/);
    },
  );

  it('the usual mark does so with no warning', async (context) => {
    const seen = warnings();
    await expectLockedOut(await build(context, [['mara:staff', `!${H}:adm`]]));
    expect(seen).toEqual([]);
  });

  it('a spoiled long hash leaves the MD5 one working, with a warning', async (context) => {
    const seen = warnings();
    const provider = await build(context, [
      ['mara:staff', H],
      ['mara:staff:SHA-256', '*'],
    ]);
    expectPassed(await (await site({ provider })).login());
    expect(seen).toEqual([expect.stringContaining('can log in with MD5')]);
  });
});
