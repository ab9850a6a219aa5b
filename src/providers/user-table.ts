import type { HashName } from '../protocol/algorithms.js';
import { hashUsername } from '../protocol/digest.js';
import { type StoredUser, type UserQuery, type UserRecord, disabledUser } from './provider.js';

type ByHash<T> = Partial<Record<HashName, T>>;

function addTo(sets: Map<string, Set<string>>, realm: string, name: string): void {
  sets.set(realm, (sets.get(realm) ?? new Set<string>()).add(name));
}

/** Users in memory, by realm, hash function and name. */
export class UserTable {
  readonly #realms = new Map<string, ByHash<Map<string, StoredUser>>>();
  readonly #disabled = new Map<string, Set<string>>();
  readonly #groups = new Map<string, Set<string>>();
  /**
   * Finds a name from its hash, under `userhash`. It is built on first use, so that only configured hashes are
   * computed.
   */
  readonly #namesByUserhash: ByHash<Map<string, Map<string, string>>> = {};

  /** Adds a user, and says whether they were new. As in Apache, the first entry for a user wins. */
  add(realm: string, hash: HashName, user: StoredUser): boolean {
    if (this.isDisabled(realm, user.username)) return false;
    let sections = this.#realms.get(realm);
    if (!sections) this.#realms.set(realm, (sections = {}));
    const byName = (sections[hash] ??= new Map());
    if (byName.has(user.username)) return false;
    byName.set(user.username, user);
    user.groups?.forEach((group) => addTo(this.#groups, realm, group));
    return true;
  }

  /** Locks the user out under every hash function. */
  disable(realm: string, username: string): void {
    addTo(this.#disabled, realm, username);
  }

  isDisabled(realm: string, username: string): boolean {
    return this.#disabled.get(realm)?.has(username) === true;
  }

  /** The user's hashes, MD5 first. */
  hashesOf(realm: string, username: string): string[] {
    const hashes = Object.values(this.#realms.get(realm) ?? {}).flatMap(
      (byName) => byName.get(username)?.ha1 ?? [],
    );
    return hashes.sort((a, b) => a.length - b.length);
  }

  /** The groups that the users' own entries name. */
  groupsIn(realm: string): ReadonlySet<string> {
    return this.#groups.get(realm) ?? new Set();
  }

  /** The names of those who can log in, but not with this hash. */
  lacking(realm: string, hash: HashName): string[] {
    const sections = this.#realms.get(realm) ?? {};
    const withOthers = Object.entries(sections).flatMap(([kind, byName]) =>
      kind === hash ? [] : [...byName.keys()],
    );
    return [...new Set(withOthers)].filter(
      (name) => !sections[hash]?.has(name) && !this.isDisabled(realm, name),
    );
  }

  canLogIn(realm: string, username: string): boolean {
    return !this.isDisabled(realm, username) && this.hashesOf(realm, username).length > 0;
  }

  /** The names of those who can log in with this hash. */
  namesIn(realm: string, hash: HashName): string[] {
    return [...(this.#realms.get(realm)?.[hash]?.keys() ?? [])].filter(
      (name) => !this.isDisabled(realm, name),
    );
  }

  knows(realm: string, username: string): boolean {
    return this.isDisabled(realm, username) || this.hashesOf(realm, username).length > 0;
  }

  find({ username, realm, hash, userhash }: UserQuery): UserRecord | undefined {
    const name = userhash ? this.#nameBehind(username.toLowerCase(), realm, hash) : username;
    if (name === undefined) return undefined;
    if (this.isDisabled(realm, name)) return disabledUser(name, hash);
    return this.#realms.get(realm)?.[hash]?.get(name);
  }

  #nameBehind(userhash: string, realm: string, hash: HashName): string | undefined {
    const byRealm = (this.#namesByUserhash[hash] ??= new Map<string, Map<string, string>>());
    let names = byRealm.get(realm);
    if (!names) {
      const all = [...(this.#realms.get(realm)?.[hash]?.keys() ?? []), ...(this.#disabled.get(realm) ?? [])];
      byRealm.set(realm, (names = new Map(all.map((name) => [hashUsername(hash, name, realm), name]))));
    }
    return names.get(userhash);
  }

  has(realm: string, hash: HashName): boolean {
    return this.#realms.get(realm)?.[hash] !== undefined;
  }

  hasRealm(realm: string): boolean {
    return this.#realms.has(realm);
  }

  /** Every realm, including one that has only disabled users. */
  get allRealms(): string[] {
    return [...new Set([...this.#realms.keys(), ...this.#disabled.keys()])];
  }

  get isEmpty(): boolean {
    return this.#realms.size + this.#disabled.size === 0;
  }

  hasOnlyDisabledIn(realm: string): boolean {
    return this.#disabled.has(realm) && !this.#realms.has(realm);
  }

  /** The realms in which somebody has a valid hash. */
  get realms(): string[] {
    return [...this.#realms.keys()];
  }
}
