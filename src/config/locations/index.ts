// Puts the top level, `only`, `except` and `locations` together into what each request has to meet.
import { type Login, resolveLogin } from '../login.js';
import type { RawOptions } from '../raw-options.js';
import { OpenFiles } from '../users.js';
import type { View } from '../../request/view.js';
import type { Area } from '../../access/locations/only-except.js';
import { auditRule } from './audit-rule.js';
import { auditTable } from './audit-table.js';
import { type Access, topLevelAccess } from './check-access.js';
import { checkArea } from './check-only-except.js';
import { checkLocations, inLocation } from './check-locations.js';
import { type Demands, demandsOn } from '../../access/locations/policy.js';
import { inheritLogins } from './inheritance.js';
import type { AllowFrom, Location, Rule } from '../../access/locations/location.js';
import { USUAL_READS } from '../../access/locations/methods.js';
import { Table } from '../../access/locations/table.js';
import { watchRequests } from '../../warnings/table-in-use.js';
import { WrittenPath } from '../../access/paths/written-path.js';

export interface Site {
  readonly demandsOn: (request: View) => Demands;
  /** For each request that has passed. It warns of mistakes in the table that only requests show. */
  readonly watch?: (request: View, demands: Demands) => void;
  readonly role: Login['role'];
  /** Whether any level has an `allowFrom`, whether any has `basic: true`, and whether any has a `bindTo`. */
  readonly hasAllowFrom: boolean;
  readonly needsTls: boolean;
  readonly bindsNonces: boolean;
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
    isShare: false,
    readMethods: USUAL_READS,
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
    bindsNonces: levels.some((level) => level.login.bindTo),
  };
  if (!entries) return { ...facts, demandsOn: withoutTable(top.read!, outer, area) };

  const inUse = locations.some(({ path }) => path.covers(top.path)) ? locations : levels;
  const table = new Table(inUse);
  auditTable(raw, inUse, table);
  return { ...facts, demandsOn: (request) => demandsOn(request, table, outer), watch: watchRequests(table) };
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

/** There is one rule, so the demands are known beforehand. */
function withoutTable(rule: Rule, allowFroms: AllowFrom[], area: Area | undefined): Site['demandsOn'] {
  const { login, liftedFor } = rule;
  const guarded: Demands = {
    isOpen: false,
    matches: [],
    doubt: undefined,
    allowFroms,
    rules: [rule],
    logins: [login],
    mainLogin: 0,
    goesByAddress: liftedFor !== undefined || allowFroms.length > 0,
    marksPrivate: login.marksPrivate,
  };
  const lifted = { ...guarded, rules: [], logins: [] };
  const open = { ...lifted, isOpen: true };
  return (request) => {
    if (area && !area.guards(request)) return open;
    return liftedFor?.(request.address()) ? lifted : guarded;
  };
}
