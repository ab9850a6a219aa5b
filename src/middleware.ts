import type { IncomingMessage, ServerResponse } from 'node:http';
import { debuglog } from 'node:util';
import { makeCheapToExtend, targetOf } from './http/request.js';
import { discardUpload, keepHeaderBytes, sendText } from './http/response.js';
import { type Config, resolveOptions } from './options.js';
import type { Visit } from './outcome.js';
import { isAscii } from './protocol/text.js';
import { type MaybePromise, andThen, isThenable } from './support/async.js';
import { show, toError } from './support/errors.js';
import type { DigestAuth, DigestAuthOptions, Next, Outcome, Refusal } from './types.js';
import { verify } from './verifier.js';

const debug = debuglog('digest-auth');

/**
 * HTTP Digest authentication as `(req, res, next)` middleware. A request that passes gets `req.digestAuth`.
 * Throws a `TypeError` for a wrong option, and an `Error` for a file that cannot be read.
 */
export function digestAuth<
  Req extends IncomingMessage = IncomingMessage,
  Res extends ServerResponse = ServerResponse,
>(options: DigestAuthOptions<Req, Res>): DigestAuth<Req, Res> {
  const config = resolveOptions(options);

  // No `try` holds a call of next(): what the app throws from there is not ours to catch.
  function middleware(req: Req, res: Res, next: Next): void {
    let outcome: MaybePromise<Outcome>;
    try {
      outcome = decide(config, req);
    } catch (error) {
      return next(failure(req, error));
    }
    if (isThenable(outcome)) answerLater(config, outcome, req, res, next);
    else answer(config, outcome, req, res, next);
  }

  middleware.verify = async (req: Req): Promise<Outcome> => {
    try {
      return await decide(config, req);
    } catch (error) {
      throw failure(req, error);
    }
  };
  return middleware;
}

function decide(config: Config, req: IncomingMessage): MaybePromise<Outcome> {
  makeCheapToExtend(req);
  const visit = { config, req };
  return andThen(verify(visit), report, visit);
}

const report = ({ config, req }: Visit, outcome: Outcome): MaybePromise<Outcome> => {
  if (!outcome.ok) {
    if (debug.enabled) logRefusal(req, outcome);
    return andThen(config.onFailure?.(outcome, req), (refusal) => refusal, outcome);
  }
  if (!outcome.user) return outcome;
  req.digestAuth = outcome.user;
  return config.onSuccess ? andThen(config.onSuccess(outcome.user, req), (same) => same, outcome) : outcome;
};

function logRefusal(req: IncomingMessage, { status, reason, username, message }: Refusal): void {
  // The query is left out, because it may hold a token.
  const path = show(targetOf(req).split('?', 1)[0]);
  const user = username === undefined ? '' : ` for ${show(username)}`;
  debug('%s %s refused%s: %d %s. %s', req.method, path, user, status, reason, message);
}

function answerLater(
  config: Config,
  pending: PromiseLike<Outcome>,
  req: IncomingMessage,
  res: ServerResponse,
  next: Next,
): void {
  pending.then(
    (outcome) => answer(config, outcome, req, res, next),
    (error) => next(failure(req, error)),
  );
}

function answer(
  config: Config,
  outcome: Outcome,
  req: IncomingMessage,
  res: ServerResponse,
  next: Next,
): void {
  try {
    for (const name in outcome.headers) res.setHeader(name, outcome.headers[name]!);
    if (!outcome.ok) {
      res.statusCode = outcome.status;
      discardUpload(req, res);
      if (!config.respond) return sendText(res, outcome.message);
    }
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
  let handedOn = false;
  const nextOnce: Next = (...args) => {
    if (handedOn) return;
    handedOn = true;
    next(...args);
  };
  const onError = (error: unknown): void => {
    // From then on the error may be the app's own, and next() has had its one call.
    if (handedOn) throw error;
    nextOnce(failure(req, error));
  };

  if (!isAscii(config.realm)) keepHeaderBytes(res);
  try {
    const result = config.respond!(refusal, req, res, nextOnce);
    if (isThenable(result)) result.then(undefined, onError);
  } catch (error) {
    onError(error);
  }
}

function failure(req: IncomingMessage, thrown: unknown): Error {
  delete req.digestAuth;
  return toError(thrown);
}
