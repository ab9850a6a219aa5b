// Who is in the providers that we can look into: files and staticUsers(). It serves warnings, never a verdict.
import type { HashName } from '../protocol/algorithms.js';
import type { UserTable } from './user-table.js';

export interface Inventory {
  /** Absent for staticUsers(). */
  readonly path?: string;
  /** The same object until the users change. */
  table(realm: string, hashes: readonly HashName[]): UserTable;
  /** Warns if nobody can log in from it with this realm and hash. */
  audit?(realm: string, hash: HashName): void;
}

export const inventories = new WeakMap<object, Inventory>();

export const inventoriesOf = (providers: readonly object[]): Inventory[] =>
  providers.flatMap((provider) => inventories.get(provider) ?? []);
