// Puts the top level, `only`, `except` and `locations` together into what each request has to meet.
import type { AllowFrom, Location, Rule } from '../../access/locations/location.js';
import { USUAL_READS } from '../../access/locations/methods.js';
import type { OnlyExcept } from '../../access/locations/only-except.js';
import { type Policy, policyFor } from '../../access/locations/policy.js';
import { Table } from '../../access/locations/table.js';
import type { LoginSettings } from '../../access/login-settings.js';
import { WrittenPath } from '../../access/paths/written-path.js';
import type { AccessConfig } from '../../verifier/config.js';
import { watchTable } from '../../warnings/table-in-use.js';
import { resolveLogin } from '../login.js';
import type { RawOptions } from '../raw-options.js';
import { OpenFiles } from '../users.js';
import { auditRule, auditTable } from './audit.js';
import { type Access, topLevelAccess } from './check-access.js';
import { checkLocations, inLocation } from './check-locations.js';
import { checkOnlyExcept } from './check-only-except.js';
import { inheritLogins } from './inheritance.js';

export function resolveAccess(raw: RawOptions): AccessConfig {
  const entries = checkLocations(raw);
  const onlyExcept = checkOnlyExcept(raw);
  const access = topLevelAccess(raw);
  const files = new OpenFiles();
  const login = resolveLogin(raw, files);
  // The top level's `allowFrom` holds for every request, even if the table has its own `/`.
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
    topLevelUsers: login.users,
    hasAllowFrom: outer.length > 0 || levels.some(({ allowFrom, read }) => allowFrom ?? read?.waivedFor),
    needsTls: levels.some((level) => level.login.basic === true),
    bindsNonces: levels.some((level) => level.login.bindTo),
  };
  if (!entries) return { ...facts, policyFor: withoutTable(top.read!, outer, onlyExcept) };

  const inUse = locations.some(({ path }) => path.covers(top.path)) ? locations : levels;
  const table = new Table(inUse);
  auditTable(raw, inUse, table);
  return { ...facts, policyFor: (request) => policyFor(request, table, outer), watch: watchTable() };
}

function withLogin(
  access: Access,
  login: LoginSettings,
): Pick<Location, 'login' | 'allowFrom' | 'read' | 'write'> {
  function complete(partial: Access['read']): Rule | undefined {
    const rule = partial && { login, ...partial };
    if (rule) auditRule(rule);
    return rule;
  }
  const read = complete(access.read);
  const write = access.write === access.read ? read : complete(access.write);
  return { login, allowFrom: access.allowFrom, read, write };
}

/** Without `locations` there is only one rule, so the possible policies are made once, here. */
function withoutTable(
  rule: Rule,
  allowFroms: AllowFrom[],
  onlyExcept: OnlyExcept | undefined,
): AccessConfig['policyFor'] {
  const { login, waivedFor } = rule;
  const guarded: Policy = {
    isOpen: false,
    matches: [],
    obstacle: undefined,
    allowFroms,
    rules: [rule],
    logins: [login],
    mainLogin: 0,
    goesByAddress: waivedFor !== undefined || allowFroms.length > 0,
    marksPrivate: login.marksPrivate,
  };
  const waived = { ...guarded, rules: [], logins: [] };
  const open = { ...waived, isOpen: true };
  return (request) => {
    if (onlyExcept && !onlyExcept.guards(request)) return open;
    return waivedFor?.(request.address()) ? waived : guarded;
  };
}
