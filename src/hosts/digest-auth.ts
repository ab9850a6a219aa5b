// digestAuth(). It returns the middleware, with hidden members that guardServer() and explain() use.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { resolveOptions } from '../config/index.js';
import { NodeView } from '../request/node-view.js';
import type { RequestFacts } from '../request/view.js';
import { run } from '../support/async.js';
import { ourTypeError } from '../support/errors.js';
import type { DigestAuth, HostAuth, HostRequest, Next, NodeAuth, Outcome, SiteOptions } from '../types.js';
import { dryRun } from './explain/dry-run.js';
import { DRY_RUN } from './explain/index.js';
import {
  IN_FRONT,
  type ServerFacts,
  ServerView,
  type StandsInFront,
  watchForProxy,
} from './guard-server/server-view.js';
import { handle } from './middleware.js';
import { verifyOnly } from './verify.js';

const NOT_CONNECT =
  'digestAuth() is (req, res, next) middleware. In Koa or Hono, call its verify() instead. Or use guardServer().';

/**
 * HTTP Digest authentication as `(req, res, next)` middleware. A request that passes gets `req.digestAuth`. Throws a
 * `TypeError` for a wrong option, and an `Error` for a file that cannot be read.
 *
 * @example
 * app.use(digestAuth({ realm: 'private area', provider: '.digest_pw' }));
 * app.get('/me', (req, res) => res.json({ name: req.digestAuth?.username }));
 */
export function digestAuth<
  Req extends IncomingMessage = IncomingMessage,
  Res extends ServerResponse = ServerResponse,
>(options: SiteOptions<Req, Res>): NodeAuth<Req, Res>;
/**
 * The same, for callbacks that are typed for a fetch `Request` or another kind of request, which `verify()` then takes.
 */
export function digestAuth<Req extends HostRequest, Res = ServerResponse>(
  options: SiteOptions<Req, Res>,
): HostAuth<Req, Res>;
// This overload comes last, because Parameters<> and ReturnType<> see only the last one.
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

  middleware.verify = (req: object, facts?: RequestFacts): Promise<Outcome> => verifyOnly(config, req, facts);
  return middleware;
}
