// Puts the top level, `only`, `except` and `locations` together into what each request has to meet.
import { type Login, resolveLogin } from '../options/login.js';
import type { RawOptions } from '../options/raw-options.js';
import { OpenFiles } from '../options/users.js';
import type { View } from '../request/view.js';
import { auditRule } from './audit-rule.js';
import { type Access, topLevelAccess } from './check-access.js';
import { checkArea } from './check-area.js';
import { checkLocations, inLocation } from './check-locations.js';
import { type Demands, demandsOn } from './demands.js';
import { inheritLogins } from './inheritance.js';
import type { Location, Rule } from './location.js';
import { Table } from './table.js';
import { WrittenPath } from './written-path.js';

export interface Site {
  /** Gives nothing for a request that is open to all. */
  readonly demandsOn: (request: View) => Demands | undefined;
  readonly role: Login['role'];
  /** Whether any level has an `allowFrom`, and whether any has `basic: true`. */
  readonly hasAllowFrom: boolean;
  readonly needsTls: boolean;
}

export function resolveSite(raw: RawOptions): Site {
  const entries = checkLocations(raw);
  const area = checkArea(raw);
  const access = topLevelAccess(raw);
  const files = new OpenFiles();
  const login = resolveLogin(raw, files);
  // Its `allowFrom` holds for every request, even if the table has its own `/`.
  const outer = access.allowFrom ? [access.allowFrom] : [];
  const top = {
    key: undefined,
    path: new WrittenPath('/'),
    ...withLogin(access, login),
    allowFrom: undefined,
  };

  const loginOf = inheritLogins(entries ?? [], login, (own) => resolveLogin({ ...raw, ...own }, files));
  // The widest come first, so that a wrong option is reported where it is written, and not where it is inherited.
  const locations: Location[] = (entries ?? [])
    .toSorted((a, b) => a.path.names.length - b.path.names.length)
    .map((entry) => inLocation(entry.key, () => ({ ...entry, ...withLogin(entry.access, loginOf(entry)) })));
  const levels = [top, ...locations];
  const facts = {
    role: login.role,
    hasAllowFrom: outer.length > 0 || levels.some(({ allowFrom, read }) => allowFrom ?? read?.liftedFor),
    needsTls: levels.some((level) => level.login.basic === true),
  };

  if (!entries) {
    const { marksPrivate } = login;
    const demands = {
      doubt: undefined,
      allowFroms: outer,
      rules: [top.read!],
      logins: [login],
      marksPrivate,
    };
    return { ...facts, demandsOn: (request) => (!area || area.guards(request) ? demands : undefined) };
  }
  const table = new Table(
    locations.some(({ path }) => path.covers(top.path)) ? locations : [...locations, top],
  );
  return { ...facts, demandsOn: (request) => demandsOn(request, table, outer) };
}

function withLogin(access: Access, login: Login): Pick<Location, 'login' | 'allowFrom' | 'read' | 'write'> {
  function complete(partial: Access['read']): Rule | undefined {
    const rule = partial && { login, ...partial };
    if (rule) auditRule(rule);
    return rule;
  }
  const read = complete(access.read);
  const write = access.write === access.read ? read : complete(access.write);
  return { login, allowFrom: access.allowFrom, read, write };
}
