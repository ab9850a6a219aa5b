// Warns of a rule that names a user or group that does not exist. It says nothing where it cannot know.
import { currentIn, inventoriesOf } from '../../providers/inventory.js';
import { show, warn } from '../../support/errors.js';
import type { Rule } from '../../access/locations/location.js';

export function auditRule({ who, option, location, login }: Rule): void {
  const { realm, hashes, groupFile } = login;
  const providers = currentIn(login.providers);
  const known = inventoriesOf(providers);
  if (typeof who === 'string' || !who.lists || known.length < providers.length) return;
  const { users, groups } = who.lists;
  const tables = known.map((inventory) => inventory.table(realm, hashes));
  const subject = `digestAuth: ${location === undefined ? '' : `in the location ${show(location)}: `}${option}`;
  // A file with nobody in this realm has a warning of its own.
  if (!tables.some((table) => table.hasRealm(realm))) return;

  const strangers = users.filter((name) => !tables.some((table) => table.knows(realm, name)));
  if (strangers.length > 0) {
    warn(
      'REQUIRE',
      `${subject}.users names ${strangers.map(show).join(', ')}, but no provider has such a user in the ` +
        `realm ${show(realm)}. Check the spelling and the letter case, or add the user.`,
    );
  }
  const sets = [groupFile?.names() ?? new Set(), ...tables.map((table) => table.groupsIn(realm))];
  const unknown = groups.filter((name) => !sets.some((set) => set.has(name)));
  if (unknown.length > 0) {
    const remedy =
      groupFile || sets.some(({ size }) => size > 0)
        ? 'Check the spelling and the letter case.'
        : 'Set groupFile.';
    warn(
      'REQUIRE',
      `${subject}.groups names ${unknown.map(show).join(', ')}, but there is no such group, so nobody ` +
        `can pass as its member. ${remedy}`,
    );
  }
}
