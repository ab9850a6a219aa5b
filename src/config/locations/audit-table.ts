// Warns of a table that is valid, but cannot work as its author meant.
import type { Login } from '../login.js';
import type { RawOptions } from '../raw-options.js';
import { currentIn, inventories } from '../../providers/inventory.js';
import { show, warn } from '../../support/errors.js';
import type { Location } from '../../access/locations/location.js';
import { loginsOf } from '../../access/locations/logins.js';
import { FETCH } from '../../access/locations/methods.js';
import { PathTree } from '../../access/paths/path-tree.js';
import { rulesOf } from '../../access/locations/rules.js';
import type { Table } from '../../access/locations/table.js';

const nameOf = ({ key }: Location): string =>
  key === undefined ? 'the top level' : `the location ${show(key)}`;
const say = (fault: string): void => warn('LOCATIONS', `digestAuth: ${fault}`);

/** `locations` are all that `table` holds, the widest first. */
export function auditTable(raw: RawOptions, locations: readonly Location[], table: Table): void {
  const unused = raw.satisfy === 'any' ? "satisfy: 'any'" : raw.require !== undefined && 'require';
  if (unused && locations.every(({ key }) => key !== undefined)) {
    say(
      `the top-level ${unused} never applies, because the location "/" takes its place. ` +
        'Move it into the locations that need it.',
    );
  }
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
        matches.some((match) => match.location === one && !match.isReplaced),
      );
    });
    earlier.add(location.path, location);
    if (!rival) continue;
    say(
      `${nameOf(rival)} and ${nameOf(location)} overlap, and differ in their realm, algorithm, qop or bindTo. ` +
        'So no client can log in where both apply. Make them agree, or add a location for the path that they share.',
    );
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
  if (loginsOf(rules) || !rules.some((rule) => rule.location === key)) return;
  say(
    `${nameOf(location)} also guards ${show(shorten(key))}, where a wider location has another realm, algorithm, qop ` +
      `or bindTo. So a request for that path gets a 400. Add the location ${show(shorten(key))} with exact: true, and ` +
      'give it the same options.',
  );
}

/** A browser keeps one password for each realm, and tries it everywhere. */
function auditRealms(locations: readonly Location[]): void {
  const sourcesOf = ({ providers }: Login): unknown[] =>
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
    say(
      `${nameOf(location)} has another provider than ${nameOf(first)}, but the same realm ${show(realm)}. ` +
        'A browser keeps one password for a realm, and so asks again and again. Give it its own realm.',
    );
  }
}
