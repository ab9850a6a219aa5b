// Every reason why a request is refused, in order. Read `yield*` as `await`: it makes no promise unless something
// waits. Whatever is thrown or rejected on the way ends in next(error).
import { climbs } from '../areas/path-readings.js';
import type { Config } from '../options/index.js';
import { isDigest, parseAuthorization } from '../protocol/authorization.js';
import { isBasic, parseBasic } from '../protocol/basic.js';
import { matchOffer } from '../protocol/challenge.js';
import { findAccount, findAnyAccount } from '../providers/provider.js';
import type { BodyDigest, BodyFault } from '../request/held-body.js';
import { type View, matchUri } from '../request/view.js';
import { fromStore } from '../stores/store.js';
import { type Steps, wait } from '../support/async.js';
import type { Outcome } from '../types.js';
import { accept, describeUser } from './acceptance.js';
import { mayDropQuery, offersBasic } from './concessions.js';
import { findReceipt, inheritNonce, leaveReceipt } from './earlier-instance.js';
import { infoHeaders } from './next-challenge.js';
import { badLogin, malformed, notOffered, refuse, refuseBody, throttled } from './refusals.js';
import { claimUse, judgeUse } from './replay.js';
import { proveDigest, provePassword } from './right-password.js';

/** Gives nothing for a request that is open to all. */
export function* verify(config: Config, request: View): Steps<Outcome | undefined> {
  const { realm, providers, issuer, store, memory, throttle, rule } = config;
  const req = request.original;

  // 1. `only` and `except`, `skip`, then `allowFrom` under `satisfy`.
  if (config.area && !config.area.guards(request)) return undefined;
  // `skip` sees where a path starts, and `..` decides where it ends.
  if (config.skip && !request.targets().some(climbs) && (yield* wait(config.skip(req))) === true)
    return undefined;
  if (config.allowsAddress) {
    const allowed = config.allowsAddress(request.address());
    if (allowed && config.satisfy === 'any') return accept();
    if (!allowed && config.satisfy === 'all') return refuse('forbidden');
  }

  // 2. There is a header of a scheme on offer, and it parses.
  const header = request.header(config.role.credentials);
  if (!isDigest(header) && !(isBasic(header) && offersBasic(config, request))) return refuse('missing');
  const sent = isDigest(header) ? parseAuthorization(header) : parseBasic(header);
  if (typeof sent === 'string') return malformed(header, sent);

  // 3. `throttle` has not blocked this client.
  const blocked = throttle && (yield* wait(throttle.blocked(request, sent)));
  if (blocked) return throttled(blocked, sent);

  // Basic has no uri, body or nonce. It takes steps 7, 8 and 11 alone.
  if (sent.scheme === 'Basic') {
    const { account, hash } = yield* findAnyAccount(providers, sent.username, realm, config.hashes, req);
    const right = provePassword(sent, hash, realm, account);
    const late = throttle && (yield* wait(throttle.settle(request, account ?? sent, right)));
    if (late) return throttled(late, sent);
    if (!account || !right) return badLogin(account, sent);
    const user = describeUser(config, account, hash, 'none');
    user.scheme = 'Basic';
    return rule && (yield* wait(rule(user, req))) !== true ? refuse('forbidden', sent) : accept(user);
  }

  // 4. The header uses only what we offer.
  const choice = matchOffer(sent, config);
  if (typeof choice === 'string') return notOffered(choice, sent);
  const { algorithm, qop } = choice;
  const earlier = findReceipt(req, header);
  const arrivedAt = earlier?.arrivedAt ?? config.clock.now();

  // 5. Its uri names this request.
  const match = matchUri(sent.uri, request);
  if (match !== 'same' && !(match === 'query-dropped' && mayDropQuery(config, request))) {
    // Some clients repeat their last header after a redirect. They recover from a 401, but not from a 400.
    const nonce = issuer.read(sent.nonce, config.bindTo?.(req));
    const hasWorked = nonce && (yield* fromStore(store.seen(nonce))) === true;
    return refuse('uri-mismatch', sent, { status: hasWorked ? 401 : 400 });
  }

  // 6. Under auth-int, the body fits `bodyLimit` and `bodyMemory`.
  let body: BodyDigest | BodyFault | undefined = earlier?.body;
  if (qop === 'auth-int') body ??= yield* wait(request.body(config.bodyRoom, algorithm.hash));
  if (typeof body === 'string') return refuseBody(body, sent);
  if (body && body.length > config.bodyRoom.limit) return refuseBody('too-large', sent);

  // 7. The user exists and the digest is right. Step 8 says so if not.
  const query = { username: sent.username, realm, hash: algorithm.hash, userhash: sent.userhash };
  const account = yield* findAccount(providers, query, req);
  const firstCnonce = algorithm.session ? (earlier?.cnonce ?? memory?.firstCnonce(sent.nonce)) : undefined;
  const covered = { method: request.method, bodyHash: body?.hash };
  const key = proveDigest(sent, algorithm, account, covered, firstCnonce);

  // 8. The guess counts before anything tells whether it was right. Others may have taken the last point meanwhile.
  const late = throttle && (yield* wait(throttle.settle(request, account ?? sent, key !== undefined)));
  if (late) return throttled(late, sent);
  if (!account || !key) return badLogin(account, sent);

  // 9. The nonce is ours and was in date when the request arrived.
  // Checked after the digest: stale=true tells the client that its password was right.
  const binding = config.bindTo?.(req);
  const nonce = earlier ? inheritNonce(earlier, binding) : issuer.read(sent.nonce, binding);
  if (!nonce) config.noteUnsigned?.(sent.nonce);
  if (!nonce || !issuer.inDate(nonce, arrivedAt)) return refuse('stale', sent);
  const user = describeUser(config, account, algorithm.name, qop);

  // 10. This use of the nonce is new. No nonce is stored before this step.
  const claims = yield* claimUse(config, nonce, sent, earlier?.claims);
  // Left for a replay too, in case `respond` hands it on to another instance.
  leaveReceipt(req, { header, arrivedAt, body, cnonce: key.cnonce, nonce, binding, claims });
  const reused = judgeUse(config, nonce, sent, claims);
  if (reused) return refuse(reused, sent);
  if (algorithm.session) memory?.keepFirstCnonce(nonce.id, key.cnonce);

  // 11. `require`.
  if (rule && (yield* wait(rule(user, req))) !== true) return refuse('forbidden', sent);
  if (!config.authInfo && !config.oneUse) return accept(user);
  return accept(user, yield* infoHeaders(config, request, sent, choice, key));
}
