// The verifier's own decision, with a user's name in place of the proof of a password.
import type { IncomingMessage } from 'node:http';
import type { Policy } from '../../access/locations/policy.js';
import { NodeView } from '../../request/node-view.js';
import type { RequestUri } from '../../request/view.js';
import type { Steps } from '../../support/async.js';
import type { Config } from '../../verifier/config.js';
import { trustName } from '../../verifier/identify.js';
import { verify } from '../../verifier/verify.js';
import type { Explanation } from './index.js';
import { makeRequest } from './request.js';

/** A request that explain() has made up. */
class ExplainedView extends NodeView {
  readonly #isBeforeConnect: boolean;

  constructor(req: IncomingMessage, { requestUri }: Config, isBeforeConnect: boolean) {
    super(req, requestUri && ((original) => uriOrUrl(requestUri, original as IncomingMessage)));
    this.#isBeforeConnect = isBeforeConnect;
  }

  override mountsAtDots(): boolean {
    return this.#isBeforeConnect;
  }
}

/** The prefix that `requestUri` adds can be a location too. The function may need more than a made-up request has. */
function uriOrUrl(requestUri: RequestUri, req: IncomingMessage): string {
  try {
    return requestUri(req);
  } catch {
    return req.url!;
  }
}

/** `isBeforeConnect` is true if guardServer() has put the instance in front of a Connect app. */
export function* dryRun(config: Config, described: unknown, isBeforeConnect: boolean): Steps<Explanation> {
  const { req, username } = makeRequest(described);
  const request = new ExplainedView(req, config, isBeforeConnect);
  const policy = config.policyFor(request);
  if (policy.isOpen) return { ok: true, matched: keysIn(policy) };

  let realm: string | undefined;
  const outcome = yield* verify(config, policy, request, (_, login) => {
    realm = login.realm;
    return trustName(login, username, login.qops[0]!, req);
  });
  if (!outcome) return { ok: true, matched: [] };

  const explanation: Explanation = { ok: outcome.ok, matched: keysIn(policy) };
  if (realm !== undefined) explanation.realm = realm;
  if (outcome.ok) return explanation;
  explanation.status = outcome.status === 401 ? config.role.status : outcome.status;
  explanation.reason = outcome.reason;
  if (outcome.location !== undefined) explanation.location = outcome.location;
  if (outcome.rule) explanation.rule = outcome.rule;
  return explanation;
}

function keysIn({ matches }: Policy): string[] {
  const keys = new Set<string>();
  for (const { location, isOverridden } of matches)
    if (location.key !== undefined && (!isOverridden || location.allowFrom)) keys.add(location.key);
  return [...keys];
}
