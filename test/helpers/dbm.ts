// Makes and edits DBM files with Apache's httxt2dbm and Perl's bindings of the three libraries.
// `npx tsx test/helpers/dbm.ts` writes the fixtures.
import { rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { hash } from './client.js';
import { find, mustRun } from './programs.js';

export const FORMATS = {
  SDBM: { fixture: 'users.sdbm', tie: `use SDBM_File; tie %db, 'SDBM_File', $path, O_RDWR, 0600` },
  GDBM: { fixture: 'users.gdbm', tie: `use GDBM_File; tie %db, 'GDBM_File', $path, GDBM_WRITER, 0600` },
  DB: { fixture: 'users.db', tie: `use DB_File; tie %db, 'DB_File', $path, O_RDWR, 0600, $DB_HASH` },
};

export function create(format, path, entries) {
  const input = [...entries].map((pair) => `${pair.join(' ')}\n`).join('');
  writeFileSync(`${path}.txt`, input);
  return mustRun(find('httxt2dbm'), ['-f', format, '-i', `${path}.txt`, '-o', path]);
}

/** A pair with no value deletes its key. */
export function edit(format, path, changes) {
  const script = `use Fcntl; $path = shift; ${FORMATS[format].tie} or die $!;
    while (<STDIN>) { chomp; ($k, $v) = split /\\t/; if ($v) { $db{$k} = $v } else { delete $db{$k} } } untie %db;`;
  return mustRun(find('perlDbm'), ['-e', script, path], {
    input: changes.map((pair) => `${pair.join('\t')}\n`).join(''),
  });
}

/** `size` users, of whom some are then deleted, and some get a new password and `groups` groups. */
export function scenario(size, groups) {
  const names = ['mara', 'zoë', ...Array.from({ length: size - 2 }, (_, i) => `user${i}`)];
  const pair = (name, password, suffix = '') => [
    `${name}:staff`,
    hash('MD5', `${name}:staff:${password}`) + suffix,
  ];
  const many = `:${Array.from({ length: groups }, (_, i) => `group${i}`)}`;
  const first = names.map((name) => pair(name, 'secret', name === 'mara' ? ':admins,dev' : ''));
  const changes = names.flatMap((name, i) => {
    if (i % 7 === 3) return [[`${name}:staff`]];
    return i % 37 === 5 ? [pair(name, 'changed', many)] : [];
  });
  const last = new Map([...first, ...changes]);
  return { first, changes, expected: names.map((name) => [name, last.get(`${name}:staff`)]) };
}

export const fixtureScenario = (format) =>
  scenario(format === 'GDBM' ? 200 : 100, format === 'DB' ? 600 : 30);

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const [format, { fixture }] of Object.entries(FORMATS)) {
    const path = fileURLToPath(new URL(`../fixtures/${fixture}`, import.meta.url));
    for (const suffix of ['', '.dir', '.pag']) rmSync(path + suffix, { force: true });
    const { first, changes } = fixtureScenario(format);
    await create(format, path, first);
    await edit(format, path, changes);
    rmSync(`${path}.txt`);
  }
}
