import { existsSync } from 'node:fs';
import { isHashValue } from '../../protocol/algorithms.js';
import { fromWire, hasControls } from '../../protocol/text.js';
import { checkPath } from '../../support/checks.js';
import { LiveFile, type Report } from '../../support/files.js';
import { HTPASSWD_HASH, fileProvider, htpasswdError } from '../file-provider.js';
import { keySuffix, parseValue } from '../key-value.js';
import { type Provider, StoredUser } from '../provider.js';
import { UserTable } from '../user-table.js';
import { isBerkeley, readBerkeley } from './berkeley.js';
import type { Pair } from './binary.js';
import { isGdbm, readGdbm } from './gdbm.js';
import { readSdbm } from './sdbm.js';

/**
 * A provider over a GDBM file, a Berkeley DB hash file, or an SDBM `.dir` and `.pag` pair named by its stem.
 * Keys and values are as for `keyValue()`. It reads the file now, and sees later changes within a second.
 */
export function dbmFile(path: string | URL): Provider {
  const name = checkPath('dbmFile: path', path);
  const isPair = !existsSync(name) && (existsSync(`${name}.pag`) || existsSync(`${name}.dir`));
  const paths = isPair ? [`${name}.pag`, `${name}.dir`] : [name];
  const file = new LiveFile(paths, ([data, dir], report) =>
    toTable(readPairs(data!, dir, name), name, report),
  );
  return fileProvider(name, file);
}

function readPairs(data: Buffer, dir: Buffer | undefined, path: string): Iterable<Pair> {
  if (data.length >= 16 && isGdbm(data)) return readGdbm(data, path);
  if (dir) return readSdbm(dir, data, path);
  if (data.length >= 16 && isBerkeley(data)) return readBerkeley(data, path);
  throw new Error(
    `${path} is not a GDBM or Berkeley DB hash file, or has lost its header. ` +
      'For SDBM, leave .dir or .pag off the path. For a text file, use htdigestFile().',
  );
}

function toTable(pairs: Iterable<Pair>, path: string, report: Report): UserTable {
  const table = new UserTable();
  let skipped = 0;
  let htpasswd = false;
  for (const [keyBytes, valueBytes] of pairs) {
    const key = fromWire(keyBytes.toString('latin1'));
    const value = fromWire(valueBytes.toString('latin1'));
    const { ha1, groups } = parseValue(value);
    const hash = (['SHA-256', 'SHA-512-256', 'MD5'] as const).find(
      (name) => key.endsWith(keySuffix(name)) && isHashValue(name, ha1),
    );
    const colon = key.indexOf(':');
    const realm = hash && key.slice(colon + 1, key.length - keySuffix(hash).length);
    if (realm && colon > 0 && !hasControls(key) && !groups.some(hasControls)) {
      table.add(realm, hash, new StoredUser(key.slice(0, colon), ha1, groups));
    } else {
      skipped++;
      htpasswd ||= HTPASSWD_HASH.test(ha1);
    }
  }
  if (htpasswd && table.realms.length === 0) throw htpasswdError(path);
  if (skipped > 0) report(`${path}: entries skipped, as they do not map user:realm to a hash: ${skipped}.`);
  return table;
}
