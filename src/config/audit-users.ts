// Warns if the users do not fit the options, as when a file has no hash of an algorithm that is on offer. It can look
// only into files and staticUsers().
import type { HashName } from '../protocol/algorithms.js';
import {
  type Inventory,
  currentIn,
  inventoriesOf,
  isEmptied,
  parts,
  previousIn,
} from '../providers/inventory.js';
import type { UserTable } from '../providers/user-table.js';
import { warnOfUsersWithoutHash } from '../warnings/user-files.js';

export interface Audited {
  readonly realm: string;
  readonly hashes: readonly HashName[];
  readonly providers: readonly object[];
}

/** By file, realm and hash, so that several instances on one file warn once. */
const warnedOfHashes = new Set<string>();

/** Warns now. Also gives a function that checks the hashes again if a file has changed since. */
export function auditUsers({ realm, hashes, providers }: Audited): () => void {
  const current = currentIn(providers);
  const known = inventoriesOf(current);
  const previous = inventoriesOf(previousIn(providers).filter((old) => !isEmptied(old, realm, hashes[0]!)));
  for (const inventory of [...known, ...previous]) for (const hash of hashes) inventory.audit?.(realm, hash);
  for (const provider of providers) for (const hash of hashes) parts.get(provider)?.audit(realm, hash);
  // A function or a key-value store may have any user or hash, so nothing can be called missing.
  if (known.length < current.length) return () => undefined;

  // The set is weak, so that an old table is freed when its file is read again.
  const audited = new WeakSet<UserTable>();
  function auditHashes(): void {
    const tables = known.map((inventory) => inventory.table(realm, hashes));
    if (tables.every((table) => audited.has(table))) return;
    for (const table of tables) audited.add(table);
    for (const hash of hashes)
      known.forEach((inventory, i) => auditHash(inventory, tables[i]!, tables, realm, hash));
  }
  auditHashes();
  return auditHashes;
}

function auditHash(
  { path }: Inventory,
  table: UserTable,
  all: UserTable[],
  realm: string,
  hash: HashName,
): void {
  const subject = JSON.stringify([path, realm, hash]);
  // If nobody in the file has this hash, its own audit has said so.
  if (!table.has(realm, hash) || warnedOfHashes.has(subject)) return;
  const { length } = table
    .lacking(realm, hash)
    .filter((username) => !all.some((other) => other.find({ username, realm, hash, userhash: false })));
  if (length === 0) return;
  warnedOfHashes.add(subject);
  warnOfUsersWithoutHash(path, realm, hash, length);
}
