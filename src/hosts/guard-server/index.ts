// guardServer() puts an instance in front of every listener of a server. Middleware cannot do that, because it never
// sees a WebSocket upgrade or a CONNECT.
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2SecureServer, Http2Server, Http2ServerRequest, Http2ServerResponse } from 'node:http2';
import type { Server } from 'node:net';
import type { AddressMatcher } from '../../access/addresses.js';
import { checkProxies } from '../../config/addresses.js';
import { makeCheapToExtend } from '../../request/node-patches/cheap-objects.js';
import { checkServer, deferContinue } from '../../request/node-patches/continue.js';
import { peerOf } from '../../request/node-view.js';
import { checkKeys, checkOptionalFunction } from '../../support/arguments.js';
import { kindOf, ourError, ourTypeError, usageError } from '../../support/errors.js';
import type { DigestAuth } from '../../types.js';
import { findClient, forgetClient } from '../proxies.js';
import { type OnError, answerErrors } from '../response/server-error.js';
import { type BeforeStep, checkSteps, runSteps } from './before.js';
import { type Guard, intercept, isHeld } from './intercept.js';
import { checkOrigins } from './origins.js';
import { IN_FRONT, type ServerFacts, type StandsInFront } from './server-view.js';

/** Options of `guardServer()`. */
export interface GuardServerOptions<Req = IncomingMessage> {
  /** The addresses and CIDR ranges of your reverse proxies, whose `X-Forwarded-For` and `-Proto` are believed. */
  trustProxy?: string | readonly string[] | undefined;
  /** Middleware that runs ahead of the guard, and so for strangers too, such as `cors()` or a logger. */
  before?: BeforeStep<Req> | readonly BeforeStep<Req>[] | undefined;
  /** Gives the client's IP address where `trustProxy` cannot. Anything but a string means that there is none. */
  address?: ((req: Req) => string | string[] | null | undefined) | undefined;
  /** The other sites whose pages may open a WebSocket, such as `'https://app.example'`. */
  origins?: string | readonly string[] | undefined;
  /** Gets the error behind each 500. Default: a warning. */
  onError?: OnError<Req> | undefined;
}

/**
 * Judges every request, upgrade and CONNECT before any listener of the server runs, and does what `deferContinue()`
 * does. The callbacks of `auth` get Node's request, not Express's. Returns the server.
 *
 * @example
 * guardServer(createServer(app), auth).listen(3000);
 */
export function guardServer<S extends Server>(server: S, auth: DigestAuth, options?: GuardServerOptions): S;
/** With callbacks that are typed for HTTP/2's compatibility API. */
export function guardServer<S extends Http2Server | Http2SecureServer>(
  server: S,
  auth: DigestAuth<Http2ServerRequest, ServerResponse & Http2ServerResponse>,
  options?: GuardServerOptions<Http2ServerRequest>,
): S;
export function guardServer(server: Server, auth: unknown, options: unknown = {}): Server {
  checkGuardable(server);
  const given = checkKeys('guardServer: options', options, [
    'trustProxy',
    'before',
    'address',
    'origins',
    'onError',
  ]);
  const isProxy = checkTrustProxy(given);
  const steps = checkSteps(given.before);
  const facts: ServerFacts = {
    address: checkOptionalFunction('guardServer: address', given.address),
    trustsProxy: isProxy !== undefined,
    origins: checkOrigins(given.origins),
    framework: server.listeners('request').map(frameworkOf).find(Boolean),
  };
  const judge = checkAuth(auth)[IN_FRONT](facts);
  const fail = answerErrors('guardServer', given.onError);

  const events: EventEmitter = deferContinue(server);
  // deferContinue() has made sure that an HTTP/2 server has its one listener for the compatibility API.
  if (events.listenerCount('stream') > 1) throw rawStreams();
  events.on('newListener', (event, listener: object) => {
    if (event === 'stream') throw rawStreams();
    facts.framework ??= frameworkOf(listener);
  });

  const guard: Guard = (req, res, pass) =>
    judge(req, res, (error) => {
      if (error) return fail(error, req, res);
      if (isProxy) forgetClient(req);
      makeCheapToExtend(req, 'url', facts.framework === 'Express');
      makeCheapToExtend(res, 'req', facts.framework === 'Express');
      pass();
    });
  intercept(events, (req, res, pass) => {
    if (isProxy) findClient(req, isProxy);
    if (steps.length === 0) return guard(req, res, pass);
    // Note the client's address now, because the client may leave while a step waits.
    peerOf(req);
    runSteps(
      steps,
      req,
      res,
      fail,
      () => isHeld(req, events),
      () => guard(req, res, pass),
    );
  });
  return server;
}

function checkTrustProxy({
  trustProxy,
  address,
}: {
  trustProxy?: unknown;
  address?: unknown;
}): AddressMatcher | undefined {
  if (trustProxy === undefined) return undefined;
  if (address === undefined) return checkProxies('guardServer: trustProxy', trustProxy);
  const remedy = 'Use trustProxy for X-Forwarded-For, and address for another header or a Unix socket.';
  throw ourTypeError('INVALID_ARGUMENT', `guardServer: trustProxy cannot stand beside address. ${remedy}`);
}

function checkGuardable(server: Server): void {
  if ((globalThis as { navigator?: { userAgent?: string } }).navigator?.userAgent === 'Cloudflare-Workers') {
    const cause = "workerd's node:http cuts a Digest header off at its first comma";
    throw ourError('SETUP', `guardServer: ${cause}. Call verify() in your fetch handler instead.`);
  }
  checkServer('guardServer', server);
  // A TCP or TLS server has no setTimeout(), and emits no requests.
  if (!('setTimeout' in server))
    throw usageError(
      'guardServer: server',
      'an HTTP server',
      'a TCP or TLS server',
      'Guard the server that parses the requests.',
    );
}

function checkAuth(auth: unknown): StandsInFront {
  if (typeof auth === 'function' && IN_FRONT in auth) return auth as StandsInFront;
  const remedy =
    'Use guardServer(server, digestAuth(options)), with both from the same version of the package.';
  throw usageError('guardServer: auth', 'what digestAuth() returns', kindOf(auth), remedy);
}

function frameworkOf(listener: object): ServerFacts['framework'] {
  if ('mountpath' in listener) return 'Express';
  return 'stack' in listener && typeof (listener as { route?: unknown }).route === 'string'
    ? 'Connect'
    : undefined;
}

function rawStreams(): Error {
  const remedy =
    'Serve requests with the compatibility API, as in createSecureServer(options, (req, res) => …).';
  return ourError('SETUP', `guardServer: an HTTP/2 server's 'stream' listeners cannot be guarded. ${remedy}`);
}
