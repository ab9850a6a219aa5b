// What the server sends (RFC 7616 sections 3.3 and 3.5). Real clients fix the spelling: `algorithm` and `stale`
// bare, ", " between parameters, and qop as "auth,auth-int", in that order and without a space.
import type { Algorithm, Qop } from './algorithms.js';
import type { Signed } from './digest.js';
import { quote, toWire } from './text.js';

export interface Offer {
  readonly realm: string;
  readonly algorithms: readonly Algorithm[];
  readonly qops: readonly Qop[];
  readonly domain: readonly string[];
  readonly opaque: string | undefined;
  readonly userhash: boolean;
}

/** Gives one header value for each algorithm. */
export type ChallengeBuilder = (nonce: string, stale: boolean) => string[];

export function challengeBuilder({
  realm,
  algorithms,
  qops,
  domain,
  opaque,
  userhash,
}: Offer): ChallengeBuilder {
  const qop = qops.includes('none') ? '' : `, qop="${qops.toSorted().join(',')}"`;
  const heads = algorithms.map(({ name }) => `Digest realm=${quote(toWire(realm))}${qop}, algorithm=${name}`);
  let tail = '';
  if (domain.length > 0) tail += `, domain=${quote(domain.join(' '))}`;
  if (opaque !== undefined) tail += `, opaque=${quote(opaque)}`;
  tail += ', charset=UTF-8';
  if (userhash) tail += ', userhash=true';

  return (nonce, stale) =>
    heads.map((head) => `${head}, nonce="${nonce}"${tail}${stale ? ', stale=true' : ''}`);
}

/** The `Authentication-Info` value; empty when there is nothing to say. */
export function authenticationInfo(
  { qop, nc, cnonce }: Signed,
  rspauth: string | undefined,
  nextnonce: string | undefined,
): string {
  const params: string[] = [];
  if (rspauth !== undefined) {
    params.push(`rspauth="${rspauth}"`);
    if (qop !== undefined) params.push(`qop=${qop}`, `nc=${nc}`, `cnonce=${quote(cnonce)}`);
  }
  if (nextnonce !== undefined) params.push(`nextnonce="${nextnonce}"`);
  return params.join(', ');
}
