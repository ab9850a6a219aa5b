// Time and peak memory of each file reader, each load in a process of its own. Apache's httxt2dbm makes the DBM files.
import { execFileSync } from 'node:child_process';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { find, installHint } from '../test/helpers/programs.js';
import { REALM, scratch, userFile } from './client.js';
import { type Row, median } from './measure.js';

function loadAlone(kind: string, path: string): { ms: number; 'peak MB': number } {
  const args = ['--import', 'tsx', join(import.meta.dirname, 'load-one.ts'), kind, path, REALM];
  return JSON.parse(String(execFileSync(process.execPath, args))) as ReturnType<typeof loadAlone>;
}

/** In a DBM file, each user has a group whose name is `padding` long. Longer values make SDBM's holes larger. */
function makeFile(kind: string, users: number, padding = 0): string {
  const text = userFile(users);
  if (kind === 'htdigest') return text;
  const path = join(scratch, `${kind}-${users}`);
  const lines = readFileSync(text, 'utf8');
  if (kind === 'groups') {
    writeFileSync(path, lines.replace(/^(user\d*(\d)):.*/gm, 'group$2: $1'));
    return path;
  }
  const httxt2dbm = find('httxt2dbm');
  if (!httxt2dbm) throw new Error(installHint('httxt2dbm'));
  writeFileSync(`${path}.txt`, lines.replace(/:(\w{32})$/gm, padding ? ` $1:${'g'.repeat(padding)}` : ' $1'));
  execFileSync(httxt2dbm, ['-f', kind, '-i', `${path}.txt`, '-o', path]);
  return path;
}

export function measureFile(kind: string, users: number, padding = 0): Row {
  const path = makeFile(kind, users, padding);
  const loads = [1, 2, 3].map(() => loadAlone(kind, path));
  return {
    kind,
    users,
    'file MiB': statSync(kind === 'SDBM' ? `${path}.pag` : path).size / 2 ** 20,
    ms: median(loads.map(({ ms }) => ms)),
    'peak MB': median(loads.map((load) => load['peak MB'])),
  };
}

/** In turns, so that both sides of the ratio meet the same noise. */
function compareWithSplit(users: number): Row {
  const path = userFile(users);
  const turns = Array.from(
    { length: 15 },
    () => [loadAlone('split', path).ms, loadAlone('htdigest', path).ms] as const,
  );
  return {
    kind: 'split into a Map',
    users,
    ms: median(turns.map(([split]) => split)),
    'htdigest takes × that': median(turns.map(([split, ours]) => ours / split)),
  };
}

export function measureLoading(): Row[] {
  const kinds = ['htdigest', 'groups', 'SDBM', 'GDBM', 'DB'];
  return [
    ...kinds.flatMap((kind) => [measureFile(kind, 10_000), measureFile(kind, 100_000)]),
    measureFile('SDBM', 50_000, 100),
    compareWithSplit(100_000),
  ];
}
