// The middleware: gets the verdict on a request, and then calls next() or writes the refusal.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Policy } from '../access/locations/policy.js';
import { dropIfReset } from '../request/node-patches/closed-stream.js';
import { hasSentContinue } from '../request/node-patches/continue.js';
import { discardUpload } from '../request/node-patches/refused-upload.js';
import { NodeView, sentMethod } from '../request/node-view.js';
import { type MaybePromise, isThenable } from '../support/async.js';
import { callWithNext } from '../support/callbacks.js';
import { toError } from '../support/errors.js';
import type { Next, Outcome, Refusal } from '../types.js';
import type { Config } from '../verifier/config.js';
import { decide, failure } from '../verifier/decide.js';
import { warnOfLateRespondError, warnOfSpentUpload } from '../warnings/hosts.js';
import { ServerView } from './guard-server/server-view.js';
import { markPrivate } from './response/cache-control.js';
import { keepHeaderBytes, sendText, setHeaders } from './response/write.js';

// next() is never called inside a `try`, because what the app throws from there is not ours to catch.
export function handle(config: Config, request: NodeView, res: ServerResponse, next: Next): void {
  const req = request.original;
  let policy: Policy;
  let outcome: MaybePromise<Outcome | undefined>;
  try {
    policy = config.policyFor(request);
    outcome = decide(config, policy, request);
  } catch (error) {
    return next(failure(req, error));
  }
  if (!isThenable(outcome)) return answer(config, policy, outcome, request, res, next);
  outcome.then(
    (later) => answer(config, policy, later, request, res, next),
    (error) => {
      dropIfReset(res);
      next(failure(req, error));
    },
  );
}

function answer(
  config: Config,
  { logins, marksPrivate }: Policy,
  outcome: Outcome | undefined,
  request: NodeView,
  res: ServerResponse,
  next: Next,
): void {
  const req = request.original;
  if (!outcome) return next();
  // A time-out in `before` may have answered meanwhile.
  if (request instanceof ServerView && res.headersSent) return;
  try {
    setHeaders(res, outcome.headers);
    if (outcome.ok) {
      if (marksPrivate) markPrivate(res);
    } else {
      res.statusCode = outcome.status;
      // Under auth-int, it is no mistake that 100 Continue went out: the digest cannot be checked without the body.
      if (hasSentContinue(res) && (outcome.reason === 'missing' || !logins[0]?.qops.includes('auth-int')))
        warnOfSpentUpload(config);
      dropIfReset(res);
      discardUpload(req, res);
      if (!config.respond) return sendText(res, outcome.message, sentMethod(req));
    }
    if (!outcome.ok || logins[0]?.authInfo) keepHeaderBytes(req, res, outcome.headers);
  } catch (error) {
    return next(failure(req, error));
  }
  if (outcome.ok) next();
  else respond(config, outcome, req, res, next);
}

function respond(
  config: Config,
  refusal: Refusal,
  req: IncomingMessage,
  res: ServerResponse,
  next: Next,
): void {
  callWithNext(
    (nextOnce) => config.respond!(refusal, req, res, nextOnce),
    next,
    (error, hasHandedOn) => {
      if (hasHandedOn) warnOfLateRespondError(toError(error));
      else next(failure(req, error));
    },
  );
}
