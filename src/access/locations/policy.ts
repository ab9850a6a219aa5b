// What a request must pass under a table of `locations`: the rules at its own path, at any other path that it names,
// and in a WebDAV share those inside the folders that it takes.
import type { RequestView } from '../../request/view.js';
import type { LoginSettings } from '../login-settings.js';
import { destinationsOf } from '../paths/destination.js';
import { testedPathsOf } from '../paths/if-header.js';
import { ANYWHERE, pathsOf } from '../paths/request-paths.js';
import type { AllowFrom, Rule } from './location.js';
import { loginsOf, narrowestLogin } from './logins.js';
import {
  type Action,
  FETCH,
  type InShare,
  REPLACE,
  actionOf,
  hasDestination,
  reachesAnywhere,
  takesTree,
} from './methods.js';
import { distinct, notWaived, rulesOf } from './rules.js';
import { isInShare, matchTree } from './share.js';
import type { Match, Table } from './table.js';

/** Why a request is refused before any login is asked for. verifier/refusals.ts has the message for each. */
export type Obstacle =
  'odd origin' | 'ambiguous path' | 'ambiguous destination' | 'other realm' | 'realm below';

/** What one request must pass. */
export interface Policy {
  /** True if anyone may pass, from any address. */
  readonly isOpen: boolean;
  readonly matches: readonly Match[];
  /** Set if no login could let the request pass, as when its path may lead into two realms. */
  readonly obstacle: Obstacle | undefined;
  readonly allowFroms: readonly AllowFrom[];
  /** The rules to meet. Those that the client's address waives under `satisfy: 'any'` are left out. */
  readonly rules: readonly Rule[];
  /** The different logins of those rules. The first sends the challenge, and the others accept an answer to it. */
  readonly logins: readonly LoginSettings[];
  /** The index of the login whose idea of the user the app gets. */
  readonly mainLogin: number;
  readonly goesByAddress: boolean;
  readonly marksPrivate: boolean;
  /**
   * For the warning that `webdav` is missing: finds a location inside the request's folder whose rule was not asked.
   */
  readonly passedOver?: (() => string | undefined) | undefined;
}

/** What a request touches beyond its own path. */
interface Reach {
  readonly matches: Match[];
  /** The rules at the paths that its headers name. */
  readonly named: Rule[];
  /** The rules inside the folders that it takes. */
  readonly below: Rule[];
  /** Those of these folders that may lie outside a share. */
  readonly unshared: string[];
}

/** The limit on logins for one request. Each asks its own providers, and no ordinary request needs this many. */
const MOST_LOGINS = 16;

/** `outer` holds the top level's `allowFrom`, if it has one. */
export function policyFor(request: RequestView, table: Table, outer: readonly AllowFrom[]): Policy {
  const paths = pathsOf(request);
  const action = actionOf(request);
  const atPath = table.match(paths, request);
  const inShare = isInShare(atPath);
  const own = rulesOf(atPath, action, inShare);

  const reach = reachOf(request, table, paths, action, inShare);
  const matches = reach ? [...atPath, ...reach.matches] : atPath;
  const named = reach ? [...own, ...reach.named] : own;
  const all = reach ? distinct([...named, ...reach.below]) : own;

  const allowFroms = outer.slice();
  let marksPrivate = false;
  for (const { location, isOverridden } of matches) {
    if (location.allowFrom) allowFroms.push(location.allowFrom);
    marksPrivate ||= !isOverridden && location.login.marksPrivate;
  }
  const mayBeWaived = all.some(({ waivedFor }) => waivedFor);
  const rules = mayBeWaived ? notWaived(all, request) : all;
  const logins = loginsOf(rules);
  const isClear = isFew(logins) && !rules.some(lacksValue);

  return {
    isOpen: allowFroms.length === 0 && all.length === 0,
    matches,
    obstacle: isClear
      ? undefined
      : obstacleOf(paths, notWaived(own, request), notWaived(named, request), logins),
    allowFroms,
    rules,
    logins: logins ?? [],
    mainLogin: logins && logins.length > 1 ? narrowestLogin(atPath, logins) : 0,
    goesByAddress: mayBeWaived || allowFroms.length > 0,
    marksPrivate,
    passedOver: reach && (() => findPassedOver(request, table, reach.unshared, matches)),
  };
}

/** Gives nothing for an ordinary request, such as a GET or a PUT, which touches only its own path. */
function reachOf(
  request: RequestView,
  table: Table,
  paths: string[],
  action: Action,
  inShare: InShare,
): Reach | undefined {
  const tested = inShare === 'no' ? undefined : testedPathsOf(request);
  const takesFolder = action.methods.some((method) => takesTree(method, request));
  if (!takesFolder && !tested?.length) return undefined;

  const destinations = action.methods.some(hasDestination) ? destinationsOf(request) : [];
  const atDestinations = destinations.map((each) => table.match(each, request));
  const atTested = (tested ?? []).flatMap((each) => table.match(each, request));
  const top = inShare !== 'no' && action.methods.some(reachesAnywhere) ? ['/'] : paths;
  const belowPath = takesFolder ? matchTree(table, top, request) : [];
  const belowDestination = destinations.flatMap((each) => matchTree(table, each, request));
  const unshared = destinations.filter((_, i) => isInShare(atDestinations[i]!) !== 'surely');
  if (inShare !== 'surely') unshared.unshift(paths);

  return {
    matches: [...atDestinations.flat(), ...belowPath, ...belowDestination, ...atTested],
    named: [...rulesOf(atDestinations.flat(), REPLACE, 'no'), ...rulesOf(atTested, FETCH, 'no')],
    below: [...rulesOf(belowPath, action, 'surely'), ...rulesOf(belowDestination, REPLACE, 'surely')],
    unshared: unshared.map(([routed]) => routed!),
  };
}

/** Looks only at WebDAV's own methods, because in a REST API a DELETE above a location is no mistake. */
function findPassedOver(
  request: RequestView,
  table: Table,
  folders: string[],
  asked: Match[],
): string | undefined {
  const method = request.routedMethod;
  if (!hasDestination(method) && !(method === 'PROPFIND' && takesTree(method, request))) return undefined;
  const below = folders.flatMap((folder) => table.below(folder, request));
  const judges = new Set(asked.map(({ location }) => location));
  return below.find((location) => !judges.has(location))?.key;
}

/** `own` holds the rules at the request's path. `named` also holds those at the paths in its headers. */
function obstacleOf(
  paths: string[],
  own: Rule[],
  named: Rule[],
  logins: LoginSettings[] | undefined,
): Obstacle | undefined {
  if (!isFew(loginsOf(own)) || own.some(lacksValue))
    return paths[0] === ANYWHERE ? 'odd origin' : 'ambiguous path';
  if (!loginsOf(named)) return 'other realm';
  if (!isFew(loginsOf(named)) || named.some(lacksValue)) return 'ambiguous destination';
  // A `:name` inside the folder has no value either. That is no obstacle here, because its rule refuses by itself.
  return isFew(logins) ? undefined : 'realm below';
}

const isFew = (logins: LoginSettings[] | undefined): boolean =>
  logins !== undefined && logins.length <= MOST_LOGINS;
const lacksValue = (rule: Rule): boolean => rule.values === 'unknown';
