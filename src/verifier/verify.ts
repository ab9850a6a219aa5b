// The verifier: every reason why a request is refused, in order and in three steps: admit, authenticate and authorize.
//
// Read `yield*` as `await`, except that it makes no promise unless something has to wait. Whatever is thrown or
// rejected on the way ends in next(error). Loops go by index, because for…of is slow in a generator.
import type { Rule } from '../access/locations/location.js';
import { indexIn } from '../access/locations/logins.js';
import type { Policy } from '../access/locations/policy.js';
import type { LoginSettings } from '../access/login-settings.js';
import { mayLeadElsewhere } from '../access/paths/request-paths.js';
import type { DigestUser } from '../access/require.js';
import { isDigest, parseAuthorization } from '../protocol/authorization.js';
import { type BasicCredentials, isBasic, parseBasic } from '../protocol/basic.js';
import { matchOffer } from '../protocol/challenge.js';
import { findAccount, findAnyAccount } from '../providers/find-account.js';
import { type BodyDigest, type BodyFault, digestOf } from '../request/held-body.js';
import { type RequestView, matchUri } from '../request/view.js';
import { fromStore } from '../stores/store.js';
import { type Steps, wait } from '../support/async.js';
import type { Outcome, Refusal } from '../types.js';
import { warnIfTruthy } from '../warnings/callbacks.js';
import { type Caller, accept, describeUser } from './acceptance.js';
import { hasMadeUpNonce, mayDropQuery, offersBasic } from './concessions.js';
import type { Config } from './config.js';
import { findReceipt, inheritNonce, leaveReceipt } from './earlier-instance.js';
import { identify, mayIdentify } from './identify.js';
import { infoHeaders } from './next-challenge.js';
import {
  badLogin,
  crossSite,
  forbiddenBy,
  malformed,
  notOffered,
  refuse,
  refuseBody,
  refuseObstacle,
  throttled,
} from './refusals.js';
import { claimUse, judgeUse } from './replay.js';
import { proveDigest, provePassword, provePrevious } from './right-password.js';

/**
 * Judges a request by its `policy`, which holds the rules that apply to it. Gives nothing for a request that `skip`
 * lets pass. explain() passes `ownStep`, which takes the place of `authenticate`.
 */
export function* verify(
  config: Config,
  policy: Policy,
  request: RequestView,
  ownStep?: typeof authenticate,
): Steps<Outcome | undefined> {
  if (config.skip && !mayLeadElsewhere(request)) {
    const result = yield* wait(config.skip(request.original));
    if (result === true) return undefined;
    warnIfTruthy(config, { option: 'skip' }, result);
  }

  const refusal = admit(policy, request);
  if (refusal) return refusal;

  const { logins, mainLogin } = policy;
  const findCaller = ownStep ?? (mayIdentify(config, logins, request) ? identify : authenticate);
  // Nearly always there is one login. If the request lies in locations that log in differently, it must pass each.
  const callers = new Array<Caller>(logins.length);
  for (let i = 0; i < logins.length; i++) {
    const result = yield* findCaller(config, logins[i]!, request);
    if ('reason' in result) return result;
    callers[i] = result;
  }

  const forbidden = policy.rules.some(asksMoreThanALogin) && (yield* authorize(policy, callers, request));
  if (forbidden) return forbidden;
  // Under guardServer(), a page of another site may not open a WebSocket with the browser's login or address.
  if (request.isCrossSiteUpgrade?.()) return crossSite(callers[0]?.user);
  const proof = callers[0]?.proof;
  return accept(callers[mainLogin]?.user, proof && (yield* infoHeaders(proof, request)));
}

/** May this request be here at all? Its path must be clear, its address allowed, and its method open to somebody. */
function admit({ obstacle, allowFroms, rules }: Policy, request: RequestView): Refusal | undefined {
  if (obstacle) return refuseObstacle(obstacle);
  const refuser =
    allowFroms.find(({ allows }) => !allows(request.address())) ?? rules.find(({ who }) => who === 'nobody');
  return refuser && forbiddenBy(refuser);
}

/** Who is it from? The header must prove the password, for this very request, and must not have been used before. */
function* authenticate(config: Config, login: LoginSettings, request: RequestView): Steps<Caller | Refusal> {
  const { throttle } = config;
  const { realm, providers, issuer, store, memory } = login;
  const req = request.original;

  // There is a header of a scheme on offer, and it parses.
  const header = request.header(config.role.credentials);
  const hasDigest = isDigest(header);
  if (!hasDigest && !(isBasic(header) && offersBasic(login, request))) return refuse('missing');
  const sent = hasDigest ? parseAuthorization(header) : parseBasic(header);
  if (typeof sent === 'string') return malformed(header, sent);

  // `throttle` has not blocked this client.
  const blocked = throttle && (yield* wait(throttle.blocked(request, sent)));
  if (blocked) return throttled(blocked, sent);
  if (sent.scheme === 'Basic') return yield* authenticateBasic(config, login, sent, request);

  // The header uses only what we offer.
  const choice = matchOffer(sent, login);
  const earlier = findReceipt(req, header);
  if (typeof choice === 'string')
    return !earlier && hasMadeUpNonce(login, sent, request)
      ? refuse('stale', sent)
      : notOffered(choice, sent);
  const { algorithm, qop } = choice;
  const arrivedAt = earlier?.arrivedAt ?? login.clock.now();

  // Its uri names this request.
  const match = matchUri(sent.uri, request);
  if (match !== 'same' && !(match === 'query-dropped' && mayDropQuery(login, request))) {
    // Some clients repeat their last header after a redirect. They recover from a 401, but not from a 400.
    const nonce = issuer.read(sent.nonce, login.bindTo?.(req));
    const hasWorked = nonce && (yield* fromStore(store.seen(nonce))) === true;
    return refuse('uri-mismatch', sent, { status: hasWorked ? 401 : 400 });
  }

  // Under auth-int, the body fits `bodyLimit` and `bodyMemory`.
  let body: BodyDigest | BodyFault | undefined;
  if (qop === 'auth-int') {
    body = request.givenBody ? digestOf(request.givenBody, algorithm.hash) : earlier?.body;
    body ??= yield* wait(request.body(config.bodyRoom, algorithm.hash));
  }
  if (typeof body === 'string') return refuseBody(body, sent);
  if (body && body.length > config.bodyRoom.limit) return refuseBody('too-large', sent);

  // The user exists and the digest is right.
  const query = { username: sent.username, realm, hash: algorithm.hash, userhash: sent.userhash };
  const account = yield* findAccount(providers, query, req);
  const firstCnonce = algorithm.session ? (earlier?.cnonce ?? memory?.firstCnonce(sent.nonce)) : undefined;
  const covered = { method: request.method, bodyHash: body?.hash };
  const ownKey = proveDigest(sent, algorithm, account, covered, firstCnonce);
  const key =
    ownKey ?? provePrevious(login, account, (old) => proveDigest(sent, algorithm, old, covered, firstCnonce));
  // The guess counts before anything tells whether it was right. Others may have taken the last point meanwhile.
  const late = throttle && (yield* wait(throttle.settle(request, account ?? sent, key !== undefined)));
  if (late) return throttled(late, sent);
  if (!account || !key) return badLogin(account, sent);

  // The nonce is ours and was in date when the request arrived.
  // Checked after the digest: stale=true tells the client that its password was right.
  const binding = login.bindTo?.(req);
  const nonce = earlier ? inheritNonce(earlier, binding) : issuer.read(sent.nonce, binding);
  // A foreign nonce hints at a second process. Under `bindTo` it does not, as our own fail when the binding changes.
  if (!nonce && !config.bindsNonces) login.noteUnsigned?.(sent.nonce);
  if (!nonce || !issuer.inDate(nonce, arrivedAt)) return refuse('stale', sent);
  const user = describeUser(login, account, algorithm.name, qop);
  if (!ownKey) user.previousPassword = true;

  // This use of the nonce is new. No nonce is stored before this point.
  const claims = yield* claimUse(login, nonce, sent, earlier?.claims);
  // The next login or instance needs this. It is left after a replay too, because `respond` may hand the request on.
  leaveReceipt(req, { header, arrivedAt, body, cnonce: key.cnonce, nonce, binding, claims });
  const reused = judgeUse(login, nonce, sent, claims);
  if (reused) return refuse(reused, sent);
  if (algorithm.session) memory?.keepFirstCnonce(nonce.id, key.cnonce);
  return {
    user,
    claimed: sent,
    proof: login.authInfo || login.oneUse ? { login, sent, choice, key } : undefined,
  };
}

/** The same for a Basic header, which has no uri, body or nonce to check. */
function* authenticateBasic(
  { throttle }: Config,
  login: LoginSettings,
  sent: BasicCredentials,
  request: RequestView,
): Steps<Caller | Refusal> {
  const { realm, providers, hashes } = login;
  const { account, hash } = yield* findAnyAccount(providers, sent.username, realm, hashes, request.original);
  const prove = (one: typeof account): boolean => provePassword(sent, hash, realm, one);
  const isOwn = prove(account);
  const right = isOwn || provePrevious(login, account, prove) === true;
  const late = throttle && (yield* wait(throttle.settle(request, account ?? sent, right)));
  if (late) return throttled(late, sent);
  if (!account || !right) return badLogin(account, sent);
  const user: DigestUser = { ...describeUser(login, account, hash, 'none'), scheme: 'Basic' };
  if (!isOwn) user.previousPassword = true;
  return { user, claimed: sent };
}

/** May that user pass? Each rule is asked about the user as its own login knows them. */
function* authorize(
  { logins, rules }: Policy,
  callers: readonly Caller[],
  request: RequestView,
): Steps<Refusal | undefined> {
  for (let i = 0; i < rules.length; i++) {
    const { who, login } = rules[i]!;
    if (who === 'valid-user') continue;
    const { user, claimed } = callers[indexIn(logins, login)]!;
    const result = who !== 'nobody' && (yield* wait(who(user, request.original)));
    if (result === true) continue;
    warnIfTruthy(login, rules[i]!, result);
    return forbiddenBy(rules[i]!, claimed);
  }
  return undefined;
}

const asksMoreThanALogin = ({ who }: Rule): boolean => who !== 'valid-user';
