// Warns of a user who is locked out of withPrevious()'s current provider, but keeps a password in the previous one.
import type { HashName } from '../protocol/algorithms.js';
import { warnOfOldPassword } from '../warnings/passwords.js';
import { currentIn, inventoriesOf } from './inventory.js';
import type { UserTable } from './user-table.js';

/** The most users to warn of. A provider of the app's own may have a password for any name that a stranger sends. */
const MOST_USERS = 1000;
/** The most users that one comparison warns of. Each further one is named when a client tries that name. */
const MOST_AT_ONCE = 10;

export class LeftoverPasswords {
  readonly #current: readonly object[];
  readonly #previous: readonly object[];
  readonly #named = new Set<string>();
  /** The realms and hashes for which each table has been compared. A file that changes gets a new table. */
  readonly #compared = new WeakMap<UserTable, Set<string>>();

  constructor(current: readonly object[], previous: readonly object[]) {
    this.#current = currentIn(current);
    this.#previous = currentIn(previous);
  }

  /** Finds such users before anybody tries their name. That is possible only with files and staticUsers(). */
  compare(realm: string, hash: HashName): void {
    const current = tablesOf(this.#current, realm, hash);
    const previous = tablesOf(this.#previous, realm, hash);
    const subject = `${hash}:${realm}`;
    const changed = [...current, ...previous].filter((table) => !this.#compared.get(table)?.has(subject));
    if (changed.length === 0 || current.length < this.#current.length) return;
    for (const table of changed) this.#compared.set(table, new Set(this.#compared.get(table)).add(subject));

    const names = previous
      .flatMap((table) => table.namesIn(realm, hash))
      .filter((name) => !canLogIn(current, realm, name));
    for (const name of names.slice(0, MOST_AT_ONCE)) this.#warnOf(name, realm);
  }

  /** For a name that the current provider has just refused. It may only lack the hash that the client chose. */
  noteRefused(name: string, realm: string, hash: HashName): void {
    if (!canLogIn(tablesOf(this.#current, realm, hash), realm, name)) this.#warnOf(name, realm);
  }

  #warnOf(name: string, realm: string): void {
    const user = `${name}:${realm}`;
    if (this.#named.has(user) || this.#named.size >= MOST_USERS) return;
    this.#named.add(user);
    warnOfOldPassword(name, realm);
  }
}

const tablesOf = (providers: readonly object[], realm: string, hash: HashName): UserTable[] =>
  inventoriesOf(providers).map((inventory) => inventory.table(realm, [hash]));

/** The first table that knows the name decides, as among providers. */
const canLogIn = (tables: readonly UserTable[], realm: string, name: string): boolean =>
  tables.find((table) => table.knows(realm, name))?.canLogIn(realm, name) === true;
