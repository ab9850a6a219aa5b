// Warns of a table that is valid, but cannot work as its author meant.
import type { Location, Rule } from '../../access/locations/location.js';
import { loginsOf } from '../../access/locations/logins.js';
import { FETCH } from '../../access/locations/methods.js';
import { rulesOf } from '../../access/locations/rules.js';
import type { Table } from '../../access/locations/table.js';
import type { LoginSettings } from '../../access/login-settings.js';
import { PathTree } from '../../access/paths/path-tree.js';
import { currentIn, inventories, inventoriesOf } from '../../providers/inventory.js';
import {
  warnOfOverlap,
  warnOfSharedRealm,
  warnOfShortName,
  warnOfUnknownGroups,
  warnOfUnknownUsers,
  warnOfUnusedOption,
} from '../../warnings/locations.js';
import type { RawOptions } from '../raw-options.js';

/** `locations` are all that `table` holds, the widest first. */
export function auditTable(raw: RawOptions, locations: readonly Location[], table: Table): void {
  const unused = raw.satisfy === 'any' ? "satisfy: 'any'" : raw.require !== undefined && 'require';
  if (unused && locations.every(({ key }) => key !== undefined)) warnOfUnusedOption(unused);
  const withLogin = locations.filter(({ read, write }) =>
    [read, write].some((rule) => rule && rule.who !== 'nobody'),
  );
  if (!loginsOf(withLogin)) {
    auditOverlaps(withLogin, table);
    for (const location of withLogin) auditShortName(location, table);
  }
  auditRealms(withLogin);
}

function auditOverlaps(locations: readonly Location[], table: Table): void {
  const earlier = new PathTree<Location>();
  for (const location of locations) {
    const rival = earlier.overlapping(location.path).find((other) => {
      if (loginsOf([other, location])) return false;
      const matches = table.match([table.sampleOf('', other, location)]);
      return [other, location].every((one) =>
        matches.some((match) => match.location === one && !match.isOverridden),
      );
    });
    earlier.add(location.path, location);
    if (rival) warnOfOverlap(rival.key, location.key);
  }
}

/** `/admin/index.html` also guards `/admin/`. If another login applies there, nobody can open the page by that name. */
function auditShortName(location: Location, table: Table): void {
  const { key, path } = location;
  const short = path.aliasesOf(path.names).findLast(({ isShortName }) => isShortName);
  if (!key || !short) return;
  const shorten = (text: string): string =>
    text.replace(short.names.length < path.names.length ? /[^/]*$/ : /\.html?(?:\.\w+)?$/i, '');
  const rules = rulesOf(table.match([shorten(table.sampleOf('', location))]), FETCH, 'no');
  if (!loginsOf(rules) && rules.some((rule) => rule.location === key)) warnOfShortName(key, shorten(key));
}

/** Warns of two locations with one realm but different users. A browser keeps only one password for each realm. */
function auditRealms(locations: readonly Location[]): void {
  const sourcesOf = ({ providers }: LoginSettings): unknown[] =>
    currentIn(providers).map((provider) => inventories.get(provider)?.path ?? provider);
  const firstOf = new Map<string, Location>();
  const reported = new Set<string>();
  for (const location of locations) {
    const { realm } = location.login;
    const first = firstOf.get(realm) ?? location;
    firstOf.set(realm, first);
    const shared = sourcesOf(first.login);
    if (reported.has(realm) || sourcesOf(location.login).some((source) => shared.includes(source))) continue;
    reported.add(realm);
    warnOfSharedRealm(location.key, first.key, realm);
  }
}

/** Looks for a user or group in a rule that does not exist. With a provider of the app's own, it cannot know. */
export function auditRule({ who, option, location, login }: Rule): void {
  const { realm, hashes, groupFile } = login;
  const providers = currentIn(login.providers);
  const known = inventoriesOf(providers);
  if (typeof who === 'string' || !who.lists || known.length < providers.length) return;
  const { users, groups } = who.lists;
  const tables = known.map((inventory) => inventory.table(realm, hashes));
  // A file with nobody in this realm has a warning of its own.
  if (!tables.some((table) => table.hasRealm(realm))) return;

  const strangers = users.filter((name) => !tables.some((table) => table.knows(realm, name)));
  if (strangers.length > 0) warnOfUnknownUsers(location, option, strangers, realm);
  const sets = [groupFile?.names() ?? new Set(), ...tables.map((table) => table.groupsIn(realm))];
  const unknown = groups.filter((name) => !sets.some((set) => set.has(name)));
  const hasGroups = groupFile !== undefined || sets.some(({ size }) => size > 0);
  if (unknown.length > 0) warnOfUnknownGroups(location, option, unknown, hasGroups);
}
