// What the locations that judge a request demand of it: those at its path, at its Destination, and in the trees below.
import type { Login } from '../../config/login.js';
import type { View } from '../../request/view.js';
import { destinationsOf } from '../paths/destination.js';
import { testedPathsOf } from '../paths/if-header.js';
import type { AllowFrom, Rule } from './location.js';
import { loginsOf, narrowestLogin } from './logins.js';
import { FETCH, REPLACE, actionOf, hasDestination, reachesAnywhere, takesTree } from './methods.js';
import { ANYWHERE, pathsOf } from '../paths/request-paths.js';
import { distinct, notLifted, rulesOf } from './rules.js';
import { isInShare, matchTree } from './share.js';
import type { Match, Table } from './table.js';

export type Doubt = 'odd origin' | 'ambiguous path' | 'ambiguous destination' | 'other realm' | 'realm below';

export interface Demands {
  /** Anyone may pass, from anywhere. */
  readonly isOpen: boolean;
  readonly matches: readonly Match[];
  /** Why no login can do. */
  readonly doubt: Doubt | undefined;
  readonly allowFroms: readonly AllowFrom[];
  /** Without those that the client's address lifts. */
  readonly rules: readonly Rule[];
  /** Those of the rules, once each. The first sends the challenge, and all accept an answer to that. */
  readonly logins: readonly Login[];
  /** Which of them tells the app about the user. */
  readonly mainLogin: number;
  readonly goesByAddress: boolean;
  readonly marksPrivate: boolean;
}

/** Each login is a question to its providers, and no ordinary request has so many. */
const MOST_LOGINS = 16;

/** `outer` is the top level's `allowFrom`, if it has one. */
export function demandsOn(request: View, table: Table, outer: readonly AllowFrom[]): Demands {
  const paths = pathsOf(request);
  const action = actionOf(request);
  const atPath = table.match(paths, request);
  const inShare = isInShare(atPath);
  const own = rulesOf(atPath, action, inShare);

  let matches = atPath;
  let named = own;
  let written = own;
  if (action.methods.some((method) => takesTree(method, request))) {
    const destinations = action.methods.some(hasDestination) ? destinationsOf(request) : [];
    const atDestination = destinations.flatMap((each) => table.match(each, request));
    const top = inShare !== 'no' && action.methods.some(reachesAnywhere) ? ['/'] : paths;
    const belowPath = matchTree(table, top, request);
    const belowDestination = destinations.flatMap((each) => matchTree(table, each, request));

    matches = [...atPath, ...atDestination, ...belowPath, ...belowDestination];
    named = [...own, ...rulesOf(atDestination, REPLACE, 'no')];
    written = distinct([
      ...named,
      ...rulesOf(belowPath, action, 'surely'),
      ...rulesOf(belowDestination, REPLACE, 'surely'),
    ]);
  }
  const tested = inShare === 'no' ? [] : testedPathsOf(request);
  if (tested.length > 0) {
    const atTested = tested.flatMap((each) => table.match(each, request));
    const toRead = rulesOf(atTested, FETCH, 'no');
    matches = [...matches, ...atTested];
    named = [...named, ...toRead];
    written = distinct([...written, ...toRead]);
  }

  const allowFroms = outer.slice();
  let marksPrivate = false;
  for (const { location, isReplaced } of matches) {
    if (location.allowFrom) allowFroms.push(location.allowFrom);
    marksPrivate ||= !isReplaced && location.login.marksPrivate;
  }
  const mayBeLifted = written.some(({ liftedFor }) => liftedFor);
  const rules = mayBeLifted ? notLifted(written, request) : written;
  const logins = loginsOf(rules);
  const isClear = isFew(logins) && !rules.some(lacksValue);

  return {
    isOpen: allowFroms.length === 0 && written.length === 0,
    matches,
    doubt: isClear ? undefined : doubtOf(paths, notLifted(own, request), notLifted(named, request), logins),
    allowFroms,
    rules,
    logins: logins ?? [],
    mainLogin: logins && logins.length > 1 ? narrowestLogin(atPath, logins) : 0,
    goesByAddress: mayBeLifted || allowFroms.length > 0,
    marksPrivate,
  };
}

/** `own` are the rules at the request's path, and `named` has those at its Destination too. */
function doubtOf(
  paths: string[],
  own: Rule[],
  named: Rule[],
  logins: Login[] | undefined,
): Doubt | undefined {
  if (!isFew(loginsOf(own)) || own.some(lacksValue))
    return paths[0] === ANYWHERE ? 'odd origin' : 'ambiguous path';
  if (!loginsOf(named)) return 'other realm';
  if (!isFew(loginsOf(named)) || named.some(lacksValue)) return 'ambiguous destination';
  // A value that is lacking below is no doubt: that rule simply refuses.
  return isFew(logins) ? undefined : 'realm below';
}

const isFew = (logins: Login[] | undefined): boolean => logins !== undefined && logins.length <= MOST_LOGINS;
const lacksValue = (rule: Rule): boolean => rule.values === 'unknown';
