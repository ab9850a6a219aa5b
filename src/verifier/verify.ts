// Every reason why a request is refused, in order. Read `yield*` as `await`: it makes no promise unless something
// waits. Whatever is thrown or rejected on the way ends in next(error). Loops go by index, as for…of is slow in a
// generator.
import type { DigestUser } from '../access/require.js';
import { type Demands, fenceAgainst, gatesLeft } from '../areas/demands.js';
import { climbs } from '../areas/path-readings.js';
import type { Config } from '../options/index.js';
import type { Login } from '../options/login.js';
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
import { type Proof, infoHeaders } from './next-challenge.js';
import {
  badLogin,
  crossSite,
  forbiddenBy,
  inDoubt,
  malformed,
  notOffered,
  refuse,
  refuseBody,
  throttled,
} from './refusals.js';
import { claimUse, judgeUse } from './replay.js';
import { proveDigest, provePassword } from './right-password.js';

/** `demands` come from `locations`, or else from the top level. Gives nothing for a request that `skip` lets pass. */
export function* verify(config: Config, demands: Demands<Login>, request: View): Steps<Outcome | undefined> {
  const { throttle } = config;
  const req = request.original;

  // 1. `skip` sees where a path starts, and `..` decides where it ends.
  if (config.skip && !request.targets().some(climbs) && (yield* wait(config.skip(req))) === true)
    return undefined;

  // 2. The path is not in doubt, the address is inside every fence, and somebody may use this method here.
  if (demands.doubt) return inDoubt(demands.doubt);
  const gates = gatesLeft(demands.gates, request);
  const barrier = fenceAgainst(demands.fences, request) ?? gates.find(({ who }) => who === 'nobody');
  if (barrier) return forbiddenBy(barrier);

  // Nearly always there is one login. If the request lies in locations that log in differently, it must pass each.
  const logins = gates.length > 0 ? demands.logins : [];
  const users = new Array<DigestUser>(logins.length);
  let claimed: { username: string } | undefined;
  let proof: Proof | undefined;
  for (let i = 0; i < logins.length; i++) {
    const login = logins[i]!;
    const { realm, providers, issuer, store, memory } = login;

    // 3. There is a header of a scheme on offer, and it parses.
    const header = request.header(config.role.credentials);
    const hasDigest = isDigest(header);
    if (!hasDigest && !(isBasic(header) && offersBasic(login, request))) return refuse('missing');
    const sent = hasDigest ? parseAuthorization(header) : parseBasic(header);
    if (typeof sent === 'string') return malformed(header, sent);
    claimed = sent;

    // 4. `throttle` has not blocked this client.
    const blocked = throttle && (yield* wait(throttle.blocked(request, sent)));
    if (blocked) return throttled(blocked, sent);

    // Basic has no uri, body or nonce. It takes steps 8 and 9, and goes on at 12.
    if (sent.scheme === 'Basic') {
      const { account, hash } = yield* findAnyAccount(providers, sent.username, realm, login.hashes, req);
      const right = provePassword(sent, hash, realm, account);
      const late = throttle && (yield* wait(throttle.settle(request, account ?? sent, right)));
      if (late) return throttled(late, sent);
      if (!account || !right) return badLogin(account, sent);
      users[i] = { ...describeUser(login, account, hash, 'none'), scheme: 'Basic' };
      continue;
    }

    // 5. The header uses only what we offer.
    const choice = matchOffer(sent, login);
    if (typeof choice === 'string') return notOffered(choice, sent);
    const { algorithm, qop } = choice;
    const earlier = findReceipt(req, header);
    const arrivedAt = earlier?.arrivedAt ?? login.clock.now();

    // 6. Its uri names this request.
    const match = matchUri(sent.uri, request);
    if (match !== 'same' && !(match === 'query-dropped' && mayDropQuery(login, request))) {
      // Some clients repeat their last header after a redirect. They recover from a 401, but not from a 400.
      const nonce = issuer.read(sent.nonce, login.bindTo?.(req));
      const hasWorked = nonce && (yield* fromStore(store.seen(nonce))) === true;
      return refuse('uri-mismatch', sent, { status: hasWorked ? 401 : 400 });
    }

    // 7. Under auth-int, the body fits `bodyLimit` and `bodyMemory`.
    let body: BodyDigest | BodyFault | undefined = earlier?.body;
    if (qop === 'auth-int') body ??= yield* wait(request.body(config.bodyRoom, algorithm.hash));
    if (typeof body === 'string') return refuseBody(body, sent);
    if (body && body.length > config.bodyRoom.limit) return refuseBody('too-large', sent);

    // 8. The user exists and the digest is right. Step 9 says so if not.
    const query = { username: sent.username, realm, hash: algorithm.hash, userhash: sent.userhash };
    const account = yield* findAccount(providers, query, req);
    const firstCnonce = algorithm.session ? (earlier?.cnonce ?? memory?.firstCnonce(sent.nonce)) : undefined;
    const covered = { method: request.method, bodyHash: body?.hash };
    const key = proveDigest(sent, algorithm, account, covered, firstCnonce);

    // 9. The guess counts before anything tells whether it was right. Others may have taken the last point meanwhile.
    const late = throttle && (yield* wait(throttle.settle(request, account ?? sent, key !== undefined)));
    if (late) return throttled(late, sent);
    if (!account || !key) return badLogin(account, sent);

    // 10. The nonce is ours and was in date when the request arrived.
    // Checked after the digest: stale=true tells the client that its password was right.
    const binding = login.bindTo?.(req);
    const nonce = earlier ? inheritNonce(earlier, binding) : issuer.read(sent.nonce, binding);
    if (!nonce) login.noteUnsigned?.(sent.nonce);
    if (!nonce || !issuer.inDate(nonce, arrivedAt)) return refuse('stale', sent);
    users[i] = describeUser(login, account, algorithm.name, qop);

    // 11. This use of the nonce is new. No nonce is stored before this step.
    const claims = yield* claimUse(login, nonce, sent, earlier?.claims);
    // For the next login or instance. Left for a replay too, in case `respond` hands it on.
    leaveReceipt(req, { header, arrivedAt, body, cnonce: key.cnonce, nonce, binding, claims });
    const reused = judgeUse(login, nonce, sent, claims);
    if (reused) return refuse(reused, sent);
    if (algorithm.session) memory?.keepFirstCnonce(nonce.id, key.cnonce);
    if (i === 0 && (login.authInfo || login.oneUse)) proof = { login, sent, choice, key };
  }

  // 12. `require`, `read` and `write`.
  for (let i = 0; i < gates.length; i++) {
    const { who, login } = gates[i]!;
    if (typeof who === 'function' && (yield* wait(who(users[logins.indexOf(login)]!, req))) !== true)
      return forbiddenBy(gates[i]!, claimed);
  }

  // 13. Under guardServer(), no page of another site is opening a WebSocket with the browser's login or address.
  if (request.isCrossSiteUpgrade?.()) return crossSite(users[0]);
  return accept(users[0], proof && (yield* infoHeaders(proof, request)));
}
