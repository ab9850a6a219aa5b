// The challenge builder (RFC 7616 sections 3.3 and 3.5). Some real clients need this exact spelling: `algorithm` and
// `stale` without quotes, ", " between parameters, and qop as "auth,auth-int", in that order and without a space.
import { type Algorithm, type Qop, findAlgorithm } from './algorithms.js';
import type { Credentials } from './authorization.js';
import type { Signed } from './digest.js';
import { quote, toWire } from './text.js';

export interface Offer {
  readonly realm: string;
  readonly algorithms: readonly Algorithm[];
  readonly qops: readonly Qop[];
  readonly domain: readonly string[];
  readonly opaque: string | undefined;
  readonly userhash: boolean;
  readonly charset: boolean;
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
  charset,
}: Offer): ChallengeBuilder {
  const named = qops.filter((each) => each !== 'none').sort();
  const qop = named.length > 0 ? `, qop="${named.join(',')}"` : '';
  const heads = algorithms.map(({ name }) => `Digest realm=${quote(toWire(realm))}${qop}, algorithm=${name}`);
  let tail = '';
  if (domain.length > 0) tail += `, domain=${quote(domain.join(' '))}`;
  if (opaque !== undefined) tail += `, opaque=${quote(opaque)}`;
  if (charset) tail += ', charset=UTF-8';
  if (userhash) tail += ', userhash=true';

  return (nonce, stale) =>
    heads.map((head) => `${head}, nonce="${nonce}"${tail}${stale ? ', stale=true' : ''}`);
}

/** RFC 7617 sections 2 and 2.1. */
export function basicChallenge({ realm, charset }: Offer): string {
  return `Basic realm=${quote(toWire(realm))}${charset ? ', charset="UTF-8"' : ''}`;
}

export interface Choice {
  readonly algorithm: Algorithm;
  readonly qop: Qop;
}

/**
 * The algorithm and qop that a header chose. If it used something that is not on offer, this gives that parameter's
 * name.
 */
export function matchOffer(sent: Credentials, offer: Offer): Choice | string {
  if (sent.realm !== offer.realm) return 'realm';
  const algorithm = findAlgorithm(sent.algorithm, offer.algorithms);
  if (!algorithm) return 'algorithm';
  const name = sent.qop?.toLowerCase();
  // `none` is our word for an absent qop. A client cannot send it.
  const qop = offer.qops.find((each) => (each === 'none' ? name === undefined : name === each));
  if (!qop) return 'qop';
  if (sent.userhash && !offer.userhash) return 'userhash';
  return { algorithm, qop };
}

/** The value of the `Authentication-Info` header. It is empty if there is nothing to say. */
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
