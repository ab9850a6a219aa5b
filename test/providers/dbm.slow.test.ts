// DBM files from the real tools, and a thousand damaged ones.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { dbmFile } from '../../src/index.js';
import { FORMATS, create, edit, fixtureScenario, scenario } from '../helpers/dbm.js';
import { fixture, ha1Of, tempDir, tempFile } from '../helpers/files.js';
import { mustRun, need } from '../helpers/programs.js';
import { expectError, expectPassed, expectRefused, shiftClock, site, warnings } from '../helpers/site.js';
import { copyOf, expectUsers, liveUser, suffixesOf, valueOf } from './dbm-users.js';

describe.each(Object.keys(FORMATS))('%s', (format) => {
  const [original, suffixes] = [fixture(FORMATS[format].fixture), suffixesOf(format)];
  const { expected } = fixtureScenario(format);

  it.for([0, 2, 5000, 40_000])(
    'reads %i users from httxt2dbm, before and after edits',
    async (size, context) => {
      need(context, 'httxt2dbm');
      need(context, 'perlDbm');
      warnings();
      const path = join(tempDir(), 'users');
      const { first, changes, expected } = scenario(Math.max(size, 2), format === 'SDBM' ? 40 : 1500);
      await create(format, path, first.slice(0, size));
      expectUsers(
        path,
        first.map(([key, value]) => [key.split(':')[0], size ? value : undefined]),
      );
      if (size === 0) return;
      await edit(format, path, changes);
      expectUsers(path, expected);
      await edit(
        format,
        path,
        first.map(([key]) => [key]),
      );
      expectUsers(
        path,
        expected.map(([name]) => [name, undefined]),
      );
    },
  );

  it('sees edits, long hashes and a vanished file', async (context) => {
    need(context, 'perlDbm');
    const seen = warnings();
    const path = copyOf(format);
    const app = await site({ provider: dbmFile(path), algorithm: ['MD5', 'SHA-512-256'] });
    const long = ['kim:staff:SHA-512-256', ha1Of('kim', 'secret', 'staff', 'SHA-512-256')];
    await edit(format, path, [['mara:staff'], long, ['note', 'text']]);
    shiftClock(1001);
    expectRefused(await app.login(), 401, 'unknown-user');
    expectPassed(await app.login({ username: 'kim', algorithm: 'SHA-512-256' }), 'kim');
    expect(seen).toContainEqual(expect.stringMatching(/entries skipped.*: 1\.$/));
    rmSync(path + suffixes.at(-1));
    shiftClock(1001);
    expectError(await app.login({ username: 'zoë' }), 'does not exist');
  });

  // None of the formats has a checksum, so damage inside a value cannot show. It must stay within that value.
  it('gives a clear error or the right users when bytes are damaged', () => {
    warnings();
    const path = copyOf(format);
    const place = fc.oneof(
      fc.nat(),
      fc.tuple(fc.nat(63), fc.nat(140)).map(([page, at]) => page * 1024 + at),
    );
    const damage = fc.array(fc.tuple(place, fc.oneof(fc.nat(255), fc.nat(8))), {
      minLength: 1,
      maxLength: 3,
    });
    let refused = 0;
    const property = fc.property(fc.constantFrom(...suffixes), damage, (suffix, changes) => {
      const bytes = readFileSync(original + suffix);
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      for (const other of suffixes)
        writeFileSync(path + other, other === suffix ? bytes : readFileSync(original + other));
      let provider;
      try {
        provider = dbmFile(path);
      } catch (error) {
        refused++;
        return void expect(error.message).toMatch(
          /users is (a damaged|not a GDBM|a GDBM file of|a Berkeley DB file, but)/,
        );
      }
      const differing = expected.filter(([name, value]) => valueOf(provider, name) !== value);
      // An SDBM page with a lowered count is, byte for byte, a page after deletions.
      const counted = format === 'SDBM' ? differing.filter(([name]) => liveUser(provider, name)) : differing;
      expect(counted.length).toBeLessThanOrEqual(changes.length);
      for (const [name, value] of differing) {
        expect(value, 'a deleted user came back').toBeDefined();
        const ha1 = liveUser(provider, name)?.ha1 ?? value.slice(0, 32);
        expect([...ha1].filter((digit, i) => digit !== value[i]).length).toBeLessThanOrEqual(changes.length);
      }
    });
    fc.assert(property, { seed: 1979, numRuns: 1000 });
    expect(refused).toBeGreaterThan(50);
  });
});

describe('files from other tools', () => {
  const { first } = scenario(600, 0);
  const users = first.map(([key, value]) => [key.split(':')[0], value]);

  async function dbLoad(context, args) {
    const path = join(tempDir(), 'users');
    await mustRun(need(context, 'db_load'), ['-T', ...args, path], { input: `${first.flat().join('\n')}\n` });
    return path;
  }

  it.for(['db_lorder=4321', 'db_pagesize=512', 'db_pagesize=65536', 'h_nelem=50000', 'h_ffactor=500'])(
    'reads db_load with %s',
    async (setting, context) => expectUsers(await dbLoad(context, ['-t', 'hash', '-c', setting]), users),
  );

  it.for([
    ['-t', 'btree'],
    ['-t', 'hash', '-c', 'chksum=1'],
    ['-t', 'hash', '-c', 'database=a'],
  ])('explains db_load %s %s %s %s', async (args, context) => {
    const path = await dbLoad(context, args);
    expect(() => dbmFile(path)).toThrow(/not a plain hash file/);
  });

  it.for(['format=standard', 'format=numsync', 'blocksize=512', 'nommap'])(
    'reads gdbmtool with %s',
    async (setting, context) => {
      const path = join(tempDir(), 'users');
      const input = [
        `set ${setting}`,
        ...first.map(([key, value]) => `store "${key}" "${value}"`),
        'delete "mara:staff"',
        '',
      ].join('\n');
      await mustRun(need(context, 'gdbmtool'), ['--norc', '--newdb', path], { input });
      expectUsers(path, [['mara', undefined], ...users.slice(1)]);
    },
  );

  it('explains a Basic file from htdbm', async (context) => {
    const path = join(tempDir(), 'users');
    await mustRun(need(context, 'htdbm'), ['-cb', path, 'mara', 'secret']);
    expect(() => dbmFile(path)).toThrow(/htpasswd entries/);
  });
});

it('trims the groups of a value, and warns of white space around its hash', async (context) => {
  need(context, 'perlDbm');
  const seen = warnings();
  const path = tempFile(readFileSync(fixture('users.gdbm')));
  await edit('GDBM', path, [['mara:staff', `${ha1Of('mara')} :x, adm`]]);
  expectUsers(path, [['mara', `${ha1Of('mara')}:x,adm`]]);
  expect(seen).toEqual([expect.stringMatching(/"mara:staff" .*can log in/)]);
});
