// What the htdigest and DBM providers share.
import type { HashName } from '../../protocol/algorithms.js';
import { ourError } from '../../support/errors.js';
import { warnOfMissingHash, warnOfMissingRealm } from '../../warnings/user-files.js';
import { inventories } from '../inventory.js';
import type { AnyHostProvider } from '../provider.js';
import type { UserTable } from '../user-table.js';
import type { LiveFile } from './live-file.js';
import { showMasked } from './mask.js';

/** The password hashes that Apache's htpasswd writes: bcrypt, MD5, SHA-1, SHA-2 and crypt. */
export const HTPASSWD_HASH = /^(?:\$(?:2[abxy]|apr1|[156])\$|\{SHA\}|[./\w]{13}$)/;

export function htpasswdError(path: string): Error {
  return ourError(
    'BAD_FILE',
    `${path} holds htpasswd entries, which are for Basic authentication. Digest needs the hash of ` +
      '"user:realm:password", and that cannot be derived from them. ' +
      'Set each password anew with: npx express-digest-auth -c NEWFILE REALM USER',
  );
}

/** The text of the warning for a name or realm that is stored in a legacy encoding. */
export function cannotMatch(encoding: string): string {
  return (
    `is not UTF-8: it looks like ${encoding}. If its hash was made in that encoding, its user cannot log in, ` +
    'because clients hash UTF-8. Save the file as UTF-8, and set the password again.'
  );
}

const MAX_REALMS_SHOWN = 20;

export function fileProvider(path: string, file: LiveFile<UserTable>): AnyHostProvider {
  const warned = new Set<string>();

  function audit(realm: string, hash: HashName): void {
    const table = file.get();
    if (table.has(realm, hash) || table.hasOnlyDisabledIn(realm)) return;
    const { realms } = table;
    const subject = realms.includes(realm) ? `${hash}:${realm}` : `:${realm}`;
    if (warned.has(subject)) return;
    warned.add(subject);
    if (realms.includes(realm)) warnOfMissingHash(path, realm, hash);
    else warnOfMissingRealm(path, realm, realms.slice(0, MAX_REALMS_SHOWN).map(showMasked));
  }

  const provider: AnyHostProvider = (query) => {
    const user = file.get().find(query);
    if (!user) audit(query.realm, query.hash);
    return user;
  };
  inventories.set(provider, { path, table: () => file.get(), audit });
  return provider;
}
