// Turns the keys and values of a DBM file into users. As in an htdigest file, an invalid hash disables its user.
import { isHashValue } from '../../protocol/algorithms.js';
import { fromWire, hasControls } from '../../protocol/text.js';
import { HTPASSWD_HASH, cannotMatch, htpasswdError } from '../files/file-provider.js';
import { type Findings } from '../files/findings.js';
import { legacyEncoding } from '../files/lines.js';
import { showMasked } from '../files/mask.js';
import { keySuffix, parseValue } from '../key-value/index.js';
import { StoredUser } from '../provider.js';
import { UserTable } from '../user-table.js';
import type { Pair } from './binary.js';

const TO_DISABLE = 'To disable a user, put "!" before the hash under her key user:realm.';
const CAUSES = {
  disabled: 'has no valid hash, so its user is disabled, as in Apache. To let her in, store a valid hash.',
  notMd5: `has no valid hash, but its user can log in with MD5. ${TO_DISABLE}`,
  padded: `has white space around its hash. Apache refuses this user, but here she can log in. ${TO_DISABLE}`,
};

export function toTable(pairs: Iterable<Pair>, findings: Findings): UserTable {
  const table = new UserTable();
  const spoiled: { place: string; username: string; realm: string; isMeant: boolean }[] = [];
  let skipped = 0;
  let htpasswd = false;
  for (const [keyBytes, valueBytes] of pairs) {
    const [wireKey, wireValue] = [keyBytes.toString('latin1'), valueBytes.toString('latin1')];
    const [key, value] = [fromWire(wireKey), fromWire(wireValue)];
    const { ha1, groups } = parseValue(value);
    const fitting = (['SHA-256', 'SHA-512-256', 'MD5'] as const).filter((name) =>
      key.endsWith(keySuffix(name)),
    );
    const hash = fitting.find((name) => isHashValue(name, ha1));
    const username = key.slice(0, Math.max(key.indexOf(':'), 0));
    const realm = key.slice(username.length + 1, key.length - keySuffix(hash ?? fitting[0]!).length);
    const place = (): string => `the entry ${showMasked(key)}`;

    const encoding = legacyEncoding(wireKey);
    if (encoding) findings.add(place(), cannotMatch(encoding));
    if (!username || !realm || hasControls(key)) {
      skipped++;
      htpasswd ||= HTPASSWD_HASH.test(ha1);
    } else if (!hash) {
      const isMeant = ha1.startsWith('!') && fitting.some((name) => isHashValue(name, ha1.slice(1)));
      spoiled.push({ place: place(), username, realm, isMeant });
    } else {
      table.add(
        realm,
        hash,
        new StoredUser(
          username,
          ha1.toLowerCase(),
          groups.filter((group) => !hasControls(group)),
        ),
      );
      if (value.split(':', 1)[0] !== ha1) findings.add(place(), CAUSES.padded);
      const ofGroups = legacyEncoding(wireValue.split(':', 2)[1] ?? '');
      if (ofGroups)
        findings.add(
          place(),
          `has groups that are not UTF-8: they look like ${ofGroups}. Store them as UTF-8.`,
        );
    }
  }
  if (htpasswd && table.realms.length === 0 && !spoiled.some(({ isMeant }) => isMeant))
    throw htpasswdError(findings.path);

  // Apache reads only the MD5 entry. So an invalid entry disables its user unless that one is valid.
  for (const { place, username, realm, isMeant } of spoiled) {
    const hasMd5 = table.hashesOf(realm, username)[0]?.length === 32;
    if (!hasMd5) table.disable(realm, username);
    if (hasMd5 || !isMeant) findings.add(place, hasMd5 ? CAUSES.notMd5 : CAUSES.disabled);
  }
  if (skipped > 0)
    findings.add('as a whole,', `has entries skipped, as their key is not user:realm: ${skipped}.`);
  return table;
}
