import type { HashName } from '../protocol/algorithms.js';
import { hashPassword } from '../protocol/digest.js';
import { kindOf, show, usageError } from '../support/errors.js';
import { warnIfUntypable } from '../warnings/passwords.js';
import { inventories } from './inventory.js';
import { type AnyHostProvider, StoredUser } from './provider.js';
import { UserTable } from './user-table.js';

/**
 * A provider over `{ name: password }`, for small apps and tests. The users exist in every realm.
 *
 * @example
 * digestAuth({ realm: 'private area', provider: staticUsers({ mara: process.env.MARA_PASSWORD! }) });
 */
export function staticUsers(users: Readonly<Record<string, string>>): AnyHostProvider {
  const passwords = kindOf(users) === 'an object' ? Object.entries<unknown>(users) : [];
  if (passwords.length === 0) {
    const remedy = 'Use { name: password }.';
    throw usageError('staticUsers: users', 'a plain object with at least one user', kindOf(users), remedy);
  }
  for (const [name, password] of passwords) {
    const subject = `staticUsers: the password of ${show(name)}`;
    if (typeof password !== 'string' || password === '')
      throw usageError(
        subject,
        'text',
        kindOf(password),
        'If it comes from the environment, check that the variable is set.',
      );
    warnIfUntypable(users, `staticUsers: the name ${show(name)}`, name);
    warnIfUntypable(users, subject, password);
  }

  const table = new UserTable();
  function tableWith(realm: string, hash: HashName): UserTable {
    if (table.has(realm, hash)) return table;
    for (const [name, password] of passwords)
      table.add(realm, hash, new StoredUser(name, hashPassword(hash, name, realm, password as string)));
    return table;
  }

  const provider: AnyHostProvider = (query) => tableWith(query.realm, query.hash).find(query);
  inventories.set(provider, { table: (realm, hashes) => hashes.map((hash) => tableWith(realm, hash))[0]! });
  return provider;
}
