// Every reason why a request is refused, in order. `yield*` is `await`, without a promise unless something waits.
// Whatever is thrown or rejected on the way ends in next(error).
import type { DigestUser } from './access/require.js';
import type { View } from './hosts/view.js';
import { checkClaimResult, fromStore } from './nonce/store.js';
import type { Config } from './options/index.js';
import { accept, infoHeaders, malformed, notOffered, refuse } from './outcome.js';
import { provenHash } from './proof.js';
import { hashHex } from './protocol/algorithms.js';
import { isDigest, parseAuthorization } from './protocol/authorization.js';
import { type Choice, matchOffer } from './protocol/challenge.js';
import { compareUri } from './protocol/uri.js';
import { type Account, findAccount } from './providers/provider.js';
import { findReceipt, inheritNonce, leaveReceipt } from './stacking.js';
import { type Steps, wait } from './support/async.js';
import type { Outcome } from './types.js';

export function* verify(config: Config, request: View): Steps<Outcome> {
  const { realm, issuer, store } = config;
  const req = request.original;

  // 1. `skip`, then `allowFrom` under `satisfy`.
  if (config.skip && (yield* wait(config.skip(req))) === true) return accept();
  if (config.allowsAddress) {
    const allowed = config.allowsAddress(request.address());
    if (allowed && config.satisfy === 'any') return accept();
    if (!allowed && config.satisfy === 'all') return refuse('forbidden');
  }

  // 2. There is a Digest header, it parses, and it uses only what we offer.
  const header = request.header(config.role.credentials);
  if (!isDigest(header)) return refuse('missing');
  const sent = parseAuthorization(header);
  if (typeof sent === 'string') return malformed(sent);
  const choice = matchOffer(sent, config);
  if (typeof choice === 'string') return notOffered(choice, sent);
  const { algorithm, qop } = choice;

  const earlier = findReceipt(req, header);
  const arrivedAt = earlier?.arrivedAt ?? config.clock.now();

  // 3. Its uri names this request.
  const match = compareUri(sent.uri, request.target(), request.host());
  if (match !== 'same' && !(match === 'query-dropped' && config.mayDropQuery(request))) {
    // Some clients repeat their last header after a redirect. They recover from a 401, but not from a 400.
    const nonce = issuer.read(sent.nonce, config.bindTo?.(req));
    const hasWorked = nonce && (yield* fromStore(store.seen(nonce))) === true;
    return refuse('uri-mismatch', sent, { status: hasWorked ? 401 : 400 });
  }

  // 4. Under auth-int, the body fits `bodyLimit`.
  let body = earlier?.body;
  if (qop === 'auth-int') {
    const bytes = body ? undefined : yield* wait(request.body(config.bodyLimit));
    if (bytes) body = { hash: hashHex(algorithm.hash, bytes), length: bytes.length };
    if (!body || body.length > config.bodyLimit) return refuse('body-too-large', sent);
  }

  // 5. The user exists and the digest is right.
  const query = { username: sent.username, realm, hash: algorithm.hash, userhash: sent.userhash };
  const account = yield* findAccount(config.providers, query, req);
  const ha1 = provenHash(sent, algorithm, account, request.method, body?.hash);
  if (!account || !ha1) return refuse(account ? 'wrong-password' : 'unknown-user', sent);

  // 6. The nonce is ours and was in date when the request arrived.
  // Checked after the digest: stale=true tells the client that its password was right.
  const binding = config.bindTo?.(req);
  const nonce = earlier ? inheritNonce(earlier, binding) : issuer.read(sent.nonce, binding);
  if (!nonce || !issuer.inDate(nonce, arrivedAt)) return refuse('stale', sent);
  const user = describeUser(config, account, choice);

  // 7. This count is new for this nonce. Nothing has been stored before this step.
  // An earlier claim stands, unless it was made in one process and ours must hold for all.
  const stands = earlier && (earlier.claimShared || !store.shared);
  const claim = checkClaimResult(stands ? earlier.claim : yield* fromStore(store.claim(nonce, sent.count)));
  const counted = config.ncCheck && qop !== 'none';
  if (config.oneUse || nonce.oneUse ? claim !== 'first' : counted && claim !== 'first' && claim !== 'next') {
    return refuse(claim === 'stale' ? 'stale' : 'replay', sent);
  }
  const claimShared = store.shared || earlier?.claimShared === true;
  leaveReceipt(req, { header, arrivedAt, body, nonce, binding, claim, claimShared });

  // 8. `require`.
  if (config.rule && (yield* wait(config.rule(user, req))) !== true) return refuse('forbidden', sent);
  if (!config.authInfo && !config.oneUse) return accept(user);
  return accept(user, yield* infoHeaders(config, request, sent, algorithm, ha1));
}

function describeUser(
  config: Config,
  { username, groups, data }: Account,
  { algorithm, qop }: Choice,
): DigestUser {
  const fromFile = config.groups?.get().get(username);
  const all = groups || fromFile ? [...new Set([...(groups ?? []), ...(fromFile ?? [])])] : [];
  const user: DigestUser = { username, realm: config.realm, algorithm: algorithm.name, qop, groups: all };
  if (data !== undefined) user.data = data;
  return user;
}
