import type { HashName } from '../protocol/algorithms.js';
import { hashUsername } from '../protocol/digest.js';
import type { StoredUser, UserQuery } from './provider.js';

interface Section {
  readonly byName: Map<string, StoredUser>;
  /** Built on first use, so that a hash function runs only where it is configured. */
  byUserhash?: Map<string, StoredUser>;
}

/** Users in memory, by realm, hash function and name. */
export class UserTable {
  readonly #realms = new Map<string, Partial<Record<HashName, Section>>>();

  /** The first entry for a user wins, as in Apache. */
  add(realm: string, hash: HashName, user: StoredUser): void {
    let sections = this.#realms.get(realm);
    if (!sections) this.#realms.set(realm, (sections = {}));
    const { byName } = (sections[hash] ??= { byName: new Map() });
    if (!byName.has(user.username)) byName.set(user.username, user);
  }

  find({ username, realm, hash, userhash }: UserQuery): StoredUser | undefined {
    const section = this.#realms.get(realm)?.[hash];
    if (!section || !userhash) return section?.byName.get(username);
    if (!section.byUserhash) {
      section.byUserhash = new Map();
      for (const [name, user] of section.byName)
        section.byUserhash.set(hashUsername(hash, name, realm), user);
    }
    return section.byUserhash.get(username.toLowerCase());
  }

  has(realm: string, hash: HashName): boolean {
    return this.#realms.get(realm)?.[hash] !== undefined;
  }

  get realms(): string[] {
    return [...this.#realms.keys()];
  }
}
