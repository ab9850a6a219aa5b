// Lets the warnings look into the providers whose users can be listed: files and staticUsers(). No verdict uses this.
import type { HashName } from '../protocol/algorithms.js';
import type { UserTable } from './user-table.js';

export interface Inventory {
  /** The file's path. staticUsers() has none. */
  readonly path?: string;
  /** The users. It gives the same object until they change. */
  table(realm: string, hashes: readonly HashName[]): UserTable;
  /** Warns if nobody can log in from it with this realm and hash. */
  audit?(realm: string, hash: HashName): void;
}

export const inventories = new WeakMap<object, Inventory>();

/** What a provider from withPrevious() was made of. */
interface Parts {
  readonly current: readonly object[];
  readonly previous: readonly object[];
  /** Warns of old passwords that should be deleted. */
  readonly audit: (realm: string, hash: HashName) => void;
}

export const parts = new WeakMap<object, Parts>();

/** These providers, with each withPrevious() replaced by its current providers, which decide who exists. */
export function currentIn(providers: readonly object[]): object[] {
  return providers.flatMap((provider) =>
    parts.has(provider) ? currentIn(parts.get(provider)!.current) : [provider],
  );
}

/** The providers of old passwords. */
export function previousIn(providers: readonly object[]): object[] {
  return providers.flatMap((provider) => parts.get(provider)?.previous ?? []);
}

export const inventoriesOf = (providers: readonly object[]): Inventory[] =>
  providers.flatMap((provider) => inventories.get(provider) ?? []);

/** True if the file has no users. Emptying it is how a rotation ends, so that draws no warning. */
export const isEmptied = (provider: object, realm: string, hash: HashName): boolean =>
  inventories.get(provider)?.table(realm, [hash]).isEmpty === true;
