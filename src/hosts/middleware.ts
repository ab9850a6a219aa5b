import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Demands } from '../access/locations/policy.js';
import { dryRun } from './explain/dry-run.js';
import { DRY_RUN } from './explain/index.js';
import {
  IN_FRONT,
  type ServerFacts,
  ServerView,
  type StandsInFront,
  watchForProxy,
} from './guard-server/server-view.js';
import { dropIfReset } from '../request/node-patches/closed-stream.js';
import { hasSentContinue } from '../request/node-patches/continue.js';
import { discardUpload } from '../request/node-patches/refused-upload.js';
import { type Config, resolveOptions } from '../config/index.js';
import { checkFacts, viewOf } from '../request/choose-view.js';
import { NodeView, sentMethod } from '../request/node-view.js';
import type { RequestFacts } from '../request/view.js';
import { markPrivate } from './response/cache-control.js';
import { keepHeaderBytes, sendText, setHeaders } from './response/write.js';
import { type MaybePromise, isThenable, run } from '../support/async.js';
import { callWithNext } from '../support/callbacks.js';
import { ourTypeError, toError, warn, warnOnce } from '../support/errors.js';
import type {
  DigestAuth,
  HostAuth,
  HostRequest,
  Next,
  NodeAuth,
  Outcome,
  Refusal,
  SiteOptions,
} from '../types.js';
import { accept } from '../verifier/acceptance.js';
import { checkEnoughFacts } from '../verifier/enough-facts.js';
import { decide, failure } from '../verifier/decide.js';

const NOT_CONNECT =
  'digestAuth() is (req, res, next) middleware. In Koa or Hono, call its verify() instead. Or use guardServer().';

const SPENT_UPLOAD =
  'digestAuth() refused a request that the server had already answered with 100 Continue. A client that streams ' +
  'its upload cannot send it again, and may not say so. Call deferContinue(server), and mount digestAuth() before ' +
  'anything that reads the body.';

/**
 * HTTP Digest authentication as `(req, res, next)` middleware. A request that passes gets `req.digestAuth`.
 * Throws a `TypeError` for a wrong option, and an `Error` for a file that cannot be read.
 */
export function digestAuth<
  Req extends IncomingMessage = IncomingMessage,
  Res extends ServerResponse = ServerResponse,
>(options: SiteOptions<Req, Res>): NodeAuth<Req, Res>;
/** With callbacks that are typed for a fetch `Request` or another host's request, which `verify()` then takes. */
export function digestAuth<Req extends HostRequest, Res = ServerResponse>(
  options: SiteOptions<Req, Res>,
): HostAuth<Req, Res>;
// Last, because Parameters<> and ReturnType<> see only the last overload.
export function digestAuth<
  Req extends IncomingMessage = IncomingMessage,
  Res extends ServerResponse = ServerResponse,
>(options: SiteOptions<Req, Res>): DigestAuth<Req, Res>;
export function digestAuth(options: unknown): DigestAuth {
  const config = resolveOptions(options);

  function middleware(req: IncomingMessage, res: ServerResponse, next: Next): void {
    if (typeof res === 'function') throw ourTypeError('INVALID_ARGUMENT', NOT_CONNECT);
    handle(config, new NodeView(req, config.requestUri), res, next);
  }

  const servers: ServerFacts[] = [];
  const inFront: StandsInFront[typeof IN_FRONT] = (facts) => {
    servers.push(facts);
    return (req, res, next) => {
      if (config.needsAddress || config.needsTls) watchForProxy(req, facts);
      handle(config, new ServerView(req, config.requestUri, facts), res, next);
    };
  };
  const isBeforeConnect = (): boolean => servers.some(({ framework }) => framework === 'Connect');
  Object.defineProperty(middleware, IN_FRONT, { value: inFront });
  Object.defineProperty(middleware, DRY_RUN, {
    value: (request: unknown) => run(dryRun(config, request, isBeforeConnect())),
  });

  middleware.verify = async (req: object, given?: RequestFacts): Promise<Outcome> => {
    const facts = checkFacts(given);
    const request = viewOf(req, facts, config.requestUri);
    try {
      const demands = config.demandsOn(request);
      if (!demands.isOpen) checkEnoughFacts(config, demands, request, facts);
      const outcome = await decide(config, demands, request);
      if (!outcome) return accept();
      // Not enumerable, so that an outcome is logged and compared as its three other fields.
      if (outcome.ok && demands.marksPrivate) Object.defineProperty(outcome, 'private', { value: true });
      return outcome;
    } catch (error) {
      throw failure(req, error);
    }
  };
  return middleware;
}

// No `try` holds a call of next(): what the app throws from there is not ours to catch.
function handle(config: Config, request: NodeView, res: ServerResponse, next: Next): void {
  const req = request.original;
  let demands: Demands;
  let outcome: MaybePromise<Outcome | undefined>;
  try {
    demands = config.demandsOn(request);
    outcome = decide(config, demands, request);
  } catch (error) {
    return next(failure(req, error));
  }
  if (!isThenable(outcome)) return answer(config, demands, outcome, request, res, next);
  outcome.then(
    (later) => answer(config, demands, later, request, res, next),
    (error) => {
      dropIfReset(res);
      next(failure(req, error));
    },
  );
}

function answer(
  config: Config,
  { logins, marksPrivate }: Demands,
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
      // auth-int has to ask for the body before it can judge.
      if (hasSentContinue(res) && (outcome.reason === 'missing' || !logins[0]?.qops.includes('auth-int')))
        warnOnce(config, 'CONTINUE', SPENT_UPLOAD);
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
      if (!hasHandedOn) return next(failure(req, error));
      // Only its name: the message is the app's own, and may hold anything.
      warn(
        'RESPOND',
        `respond failed with ${toError(error).name} after it had called next(), which has one call only.`,
      );
    },
  );
}
