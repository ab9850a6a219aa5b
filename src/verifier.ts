// Every reason why a request is refused, in order. Each step refuses or hands over to the one below it.
// `andThen(value, step, context)` calls the step at once, unless the value is a promise. Whatever is thrown or
// rejected on the way ends in next(error).
import { randomBytes } from 'node:crypto';
import type { DigestUser } from './access/require.js';
import { peekBody } from './http/body.js';
import { addressOf, hostOf } from './http/request.js';
import type { OwnNonce } from './nonce/issuer.js';
import { type ClaimResult, checkClaimResult, withDeadline } from './nonce/store.js';
import { type Visit, accept, acceptWithInfo, refuse } from './outcome.js';
import { type Algorithm, type Qop, findAlgorithm, hashHex, hexLength } from './protocol/algorithms.js';
import { type Credentials, isDigest, parseAuthorization } from './protocol/authorization.js';
import { digestInput, hashPassword, isHashOf } from './protocol/digest.js';
import { compareUri } from './protocol/uri.js';
import type { Account } from './providers/provider.js';
import { type BodyDigest, type Receipt, findReceipt, inheritNonce, leaveReceipt } from './stacking.js';
import { type MaybePromise, andThen } from './support/async.js';
import type { Outcome } from './types.js';

type Decision = MaybePromise<Outcome>;

/** A request with a header that answers our challenge. */
interface Attempt extends Visit {
  readonly header: string;
  readonly credentials: Credentials;
  readonly algorithm: Algorithm;
  readonly qop: Qop;
  readonly arrivedAt: number;
  /** What an earlier instance found out about this same request. */
  readonly earlier: Receipt | undefined;
  body: BodyDigest | undefined;
}

/** An attempt with the right digest and a valid nonce. */
interface Login {
  readonly attempt: Attempt;
  readonly user: DigestUser;
  readonly ha1: string;
  readonly nonce: OwnNonce;
  readonly binding: string | undefined;
}

/** Stands in for the hash of an unknown user. */
const DECOY = randomBytes(32).toString('hex');

export function verify(visit: Visit): Decision {
  return andThen(visit.config.skip?.(visit.req), checkAddress, visit);
}

// 1. `skip`, then `allowFrom` under `satisfy`.
const checkAddress = (visit: Visit, skip: unknown): Decision => {
  if (skip === true) return accept();
  const { allowsAddress, satisfy } = visit.config;
  if (allowsAddress) {
    const allowed = allowsAddress(addressOf(visit.req));
    if (allowed && satisfy === 'any') return accept();
    if (!allowed && satisfy === 'all') return refuse(visit, 'forbidden');
  }
  return checkHeader(visit);
};

function checkHeader(visit: Visit): Decision {
  const { config, req } = visit;

  // 2. There is a Digest header.
  const header = req.headers[config.role.credentials];
  if (!isDigest(header)) return refuse(visit, 'missing');

  // 3. It parses.
  const credentials = parseAuthorization(header);
  if (typeof credentials === 'string') {
    return refuse(visit, 'malformed', { message: `The Digest header is malformed: ${credentials}.` });
  }

  // 4. It uses only what we offer.
  const algorithm = findAlgorithm(credentials.algorithm, config.algorithms);
  const qop = findQop(credentials.qop, config.qops);
  if (credentials.realm !== config.realm) return notOffered(visit, credentials, 'realm');
  if (!algorithm) return notOffered(visit, credentials, 'algorithm');
  if (!qop) return notOffered(visit, credentials, 'qop');
  if (credentials.userhash && !config.userhash) return notOffered(visit, credentials, 'userhash');

  const earlier = findReceipt(req, header);
  const arrivedAt = earlier?.arrivedAt ?? config.clock.now();
  return checkUri({
    config,
    req,
    header,
    credentials,
    algorithm,
    qop,
    arrivedAt,
    earlier,
    body: earlier?.body,
  });
}

function findQop(sent: string | undefined, offered: readonly Qop[]): Qop | undefined {
  const name = sent === 'auth' ? 'auth' : sent?.toLowerCase();
  // `none` is our word for an absent qop. A client cannot send it.
  for (const qop of offered) if (qop === 'none' ? name === undefined : name === qop) return qop;
  return undefined;
}

function notOffered(visit: Visit, credentials: Credentials, parameter: string): Decision {
  const message = `The ${parameter} in the Digest header is not what the challenge offers.`;
  return refuse({ ...visit, credentials }, 'unsupported', { message });
}

// 5. Its uri names this request.
function checkUri(attempt: Attempt): Decision {
  const { config, req, credentials } = attempt;
  const match = compareUri(credentials.uri, config.requestUri(req), hostOf(req));
  if (match === 'same' || (match === 'query-dropped' && config.mayDropQuery(req))) return readBody(attempt);

  // Some clients repeat their last header after a redirect. They recover from a 401, but not from a 400.
  const nonce = config.issuer.read(credentials.nonce, config.bindTo?.(req));
  return andThen(nonce && withDeadline(config.store.seen(nonce)), refuseUri, attempt);
}

function refuseUri(attempt: Attempt, nonceHasWorked: unknown): Decision {
  return refuse(attempt, 'uri-mismatch', { status: nonceHasWorked === true ? 401 : 400 });
}

// 6. Under auth-int, the body fits `bodyLimit`.
function readBody(attempt: Attempt): Decision {
  const { config, req, qop, body } = attempt;
  if (qop !== 'auth-int') return findUser(attempt);
  if (body) return body.length > config.bodyLimit ? refuse(attempt, 'body-too-large') : findUser(attempt);
  return andThen(peekBody(req, config.bodyLimit), hashBody, attempt);
}

function hashBody(attempt: Attempt, bytes: Buffer | undefined): Decision {
  if (!bytes) return refuse(attempt, 'body-too-large');
  attempt.body = { hash: hashHex(attempt.algorithm.hash, bytes), length: bytes.length };
  return findUser(attempt);
}

// 7. The user exists and the digest is right.
function findUser(attempt: Attempt): Decision {
  const { config, req, credentials, algorithm } = attempt;
  const { username, userhash } = credentials;
  const query = { username, realm: config.realm, hash: algorithm.hash, userhash };
  return andThen(username === '' ? undefined : config.lookup(query, req), checkDigest, attempt);
}

const checkDigest = (attempt: Attempt, account: Account | undefined): Decision => {
  const { config, req, credentials, algorithm, body } = attempt;
  const { hash } = algorithm;
  const name = account && credentials.userhash ? account.username : credentials.username;
  const ha1 =
    account?.password === undefined
      ? (account?.ha1 ?? DECOY.slice(0, hexLength(hash)))
      : hashPassword(hash, name, config.realm, account.password);

  const input = digestInput(algorithm, ha1, credentials, req.method!, body?.hash);
  if (isHashOf(hash, input, credentials.response) && account) return checkNonce(attempt, account, ha1);

  // Every refusal does the same hashing, so that its timing does not tell whether the user exists.
  if (account?.password === undefined) hashPassword(hash, name, config.realm, '');
  return refuse(attempt, account ? 'wrong-password' : 'unknown-user');
};

// 8. The nonce is ours and was in date when the request arrived.
// Checked after the digest: stale=true tells the client that its password was right.
function checkNonce(attempt: Attempt, account: Account, ha1: string): Decision {
  const { config, req, credentials, arrivedAt, earlier } = attempt;
  const binding = config.bindTo?.(req);
  const nonce = earlier ? inheritNonce(earlier, binding) : config.issuer.read(credentials.nonce, binding);
  if (!nonce || !config.issuer.inDate(nonce, arrivedAt)) return refuse(attempt, 'stale');
  return claimCount({ attempt, user: describeUser(attempt, account), ha1, nonce, binding });
}

function describeUser({ config, algorithm, qop }: Attempt, { username, groups, data }: Account): DigestUser {
  const fromFile = config.groups?.get().get(username);
  const all = groups || fromFile ? [...new Set([...(groups ?? []), ...(fromFile ?? [])])] : [];
  const user: DigestUser = { username, realm: config.realm, algorithm: algorithm.name, qop, groups: all };
  if (data !== undefined) user.data = data;
  return user;
}

// 9. This count is new for this nonce. Nothing has been stored before this step.
function claimCount(login: Login): Decision {
  const { config, credentials, earlier } = login.attempt;
  // An earlier claim stands, unless it was made in one process and ours must hold for all.
  if (earlier && (earlier.claimShared || !config.store.shared)) return checkCount(login, earlier.claim);
  return andThen(withDeadline(config.store.claim(login.nonce, credentials.count)), checkCount, login);
}

const checkCount = (login: Login, result: ClaimResult): Decision => {
  const { attempt, user, nonce, binding } = login;
  const { config, req, header, qop, arrivedAt, earlier, body } = attempt;
  const claim = checkClaimResult(result);
  const oneUse = config.oneUse || nonce.oneUse;
  const counted = config.ncCheck && qop !== 'none';
  if (oneUse ? claim !== 'first' : counted && claim !== 'first' && claim !== 'next') {
    return refuse(attempt, claim === 'stale' ? 'stale' : 'replay');
  }

  const claimShared = config.store.shared || earlier?.claimShared === true;
  leaveReceipt(req, { header, arrivedAt, body, nonce, binding, claim, claimShared });
  return andThen(config.rule(user, req), checkRule, login);
};

// 10. `require`.
const checkRule = ({ attempt, user, ha1 }: Login, allowed: unknown): Decision => {
  if (allowed !== true) return refuse(attempt, 'forbidden');
  const { config, credentials, algorithm, qop } = attempt;
  // Under auth-int, rspauth would have to cover a response body that does not exist yet.
  const rspauth =
    config.authInfo && qop !== 'auth-int'
      ? hashHex(algorithm.hash, digestInput(algorithm, ha1, credentials, ''))
      : undefined;
  return rspauth || config.oneUse ? acceptWithInfo(attempt, user, rspauth) : accept(user);
};
