// What NODE_DEBUG=digest-auth prints. It never shows a query, a password, a hash or a token.
import { debuglog } from 'node:util';
import type { AllowFrom, Rule } from '../access/locations/location.js';
import type { Policy } from '../access/locations/policy.js';
import { type Credentials, isDigest, parseAuthorization } from '../protocol/authorization.js';
import type { RequestView } from '../request/view.js';
import { show } from '../support/errors.js';
import type { Refusal } from '../types.js';
import type { Config } from './config.js';
import { refusers } from './refusals.js';

export const debug = debuglog('digest-auth');

/** Any other first word could be a token that was sent with no scheme. */
const KNOWN_SCHEME = /^(?:Basic|Bearer|Negotiate|NTLM|OAuth|Token)(?= |$)/i;
const MOST_LOCATIONS = 5;

export function logRefusal(config: Config, policy: Policy, request: RequestView, refusal: Refusal): void {
  const { status, reason, username, message } = refusal;
  const refuser = refusers.get(refusal);
  const header = request.header(config.role.credentials);
  const sent = isDigest(header) ? parseAuthorization(header) : undefined;
  let detail = '';
  if (reason === 'missing') detail = whatCame(header, config);
  else if (reason === 'uri-mismatch' && typeof sent === 'object') detail = bothPaths(sent.uri, request);
  else if (reason === 'unsupported' && typeof sent === 'object') detail = choices(sent);
  else if (refuser) detail = brokenRule(refuser, request);

  const locations = new Set((refuser ? [refuser] : policy.rules).flatMap(({ location }) => location ?? []));
  if (locations.size > 0)
    detail += ` Location: ${[...locations].slice(0, MOST_LOCATIONS).map(show).join(', ')}.`;
  const user = username === undefined ? '' : ` for ${show(username)}`;
  debug(
    '%s %s refused%s: %d %s. %s %s',
    request.method,
    showPath(request.target()),
    user,
    status,
    reason,
    message,
    detail.trim(),
  );
}

function whatCame(header: unknown, { role }: Config): string {
  if (typeof header !== 'string') return `No ${role.credentials} header came.`;
  const scheme = KNOWN_SCHEME.exec(header)?.[0];
  if (scheme?.toLowerCase() === 'basic')
    return 'The client sent Basic, which is not on offer here: see the basic option.';
  return `The client sent ${scheme ?? 'an unknown scheme'}, not Digest.`;
}

function brokenRule(refuser: AllowFrom | Rule, request: RequestView): string {
  if ('allows' in refuser) return `The address ${show(request.address())} is not in allowFrom.`;
  const { who, option } = refuser;
  if (refuser.values === 'unknown') return `The ${option} function would need a :name from below the path.`;
  if (typeof who === 'string') return `Nobody may pass here, because ${option} is left out or is 'nobody'.`;
  if (!who.lists) return `The ${option} function did not give true.`;
  return `The user does not meet ${option}: ${JSON.stringify(who.lists)}.`;
}

function bothPaths(uri: string, request: RequestView): string {
  const [signed, target] = [showPath(uri), showPath(request.target())];
  const host = uri.startsWith('/') ? '' : ` on ${show(request.host())}`;
  return `It signed ${signed}, and the request is for ${target}${host}.${signed === target ? ' The queries differ.' : ''}`;
}

function choices({ realm, algorithm, qop, userhash }: Credentials): string {
  return `It sent realm ${show(realm)}, algorithm ${show(algorithm)}, qop ${show(qop)} and userhash ${userhash}.`;
}

function showPath(target: string): string {
  return show(target.split(/[?#]/, 1)[0]!.replace(/^(\w+:\/\/)[^/]*@/, '$1'));
}
