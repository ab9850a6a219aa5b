import { hashPassword } from '../protocol/digest.js';
import { kindOf, misuse, show } from '../support/errors.js';
import { type AnyHostProvider, StoredUser } from './provider.js';
import { UserTable } from './user-table.js';

/** A provider over `{ name: password }`, for small apps and tests. The users exist in every realm. */
export function staticUsers(users: Readonly<Record<string, string>>): AnyHostProvider {
  const passwords = kindOf(users) === 'an object' ? Object.entries<unknown>(users) : [];
  if (passwords.length === 0) {
    const remedy = 'Use { name: password }.';
    throw misuse('staticUsers: users', 'a plain object with at least one user', kindOf(users), remedy);
  }
  for (const [name, password] of passwords) {
    if (typeof password === 'string' && password !== '') continue;
    const remedy = 'If it comes from the environment, check that the variable is set.';
    throw misuse(`staticUsers: the password of ${show(name)}`, 'text', kindOf(password), remedy);
  }

  const table = new UserTable();
  return (query) => {
    const { realm, hash } = query;
    if (!table.has(realm, hash)) {
      for (const [username, password] of passwords) {
        table.add(
          realm,
          hash,
          new StoredUser(username, hashPassword(hash, username, realm, password as string)),
        );
      }
    }
    return table.find(query);
  };
}
