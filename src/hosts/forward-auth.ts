import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AddressMatcher } from '../access/addresses.js';
import { isHost } from '../access/paths/request-paths.js';
import { checkProxies } from '../config/addresses.js';
import { FORWARDED } from '../request/node-view.js';
import type { RequestFacts } from '../request/view.js';
import { checkKeys } from '../support/arguments.js';
import { kindOf, ourError, usageError } from '../support/errors.js';
import type { DigestAuth } from '../types.js';
import { cameOverTls, forwardedFor, mayHaveLostHeaders, setClient } from './proxies.js';
import { type OnError, answerErrors } from './response/server-error.js';
import { sendText, setHeaders } from './response/write.js';

/** Options of `forwardAuth()`. */
export interface ForwardAuthOptions<Req = IncomingMessage> {
  /** The addresses and CIDR ranges of load balancers ahead of the proxy, whose `X-Forwarded-For` is believed. */
  trustProxy?: string | readonly string[] | undefined;
  /** Gets the error behind each 500. Default: a warning. */
  onError?: OnError<Req> | undefined;
}

/** The proxy replaces only X-User, but CGI, WSGI and PHP give the app X_User or X.User under the same name. */
const LIKE_X_USER = /^x[^a-z\d-]user$/;

/**
 * A `(req, res)` handler that tells a reverse proxy whether a request may pass: nginx's `auth_request`, Caddy's
 * `forward_auth` or Traefik's `forwardAuth`. It believes the `X-Forwarded-*` headers, so only the proxy may reach it.
 *
 * @example
 * createServer(forwardAuth(auth)).listen(9000, '127.0.0.1');
 */
export function forwardAuth<Req extends IncomingMessage = IncomingMessage>(
  auth: Pick<DigestAuth<Req>, 'verify'>,
  options: ForwardAuthOptions<Req> = {},
): (req: Req, res: ServerResponse) => void {
  if (typeof (auth as Partial<typeof auth> | undefined)?.verify !== 'function') {
    throw usageError(
      'forwardAuth: auth',
      'what digestAuth() returns',
      kindOf(auth),
      'Use forwardAuth(digestAuth(options)).',
    );
  }
  const { trustProxy, onError } = checkKeys('forwardAuth: options', options, ['trustProxy', 'onError']);
  const isProxy = trustProxy === undefined ? undefined : checkProxies('forwardAuth: trustProxy', trustProxy);
  const fail = answerErrors('forwardAuth', onError);

  async function answer(req: Req, res: ServerResponse): Promise<void> {
    res.setHeader('Cache-Control', 'no-store');
    const fault = headerFault(req);
    if (fault) {
      res.statusCode = 403;
      return sendText(res, fault);
    }
    const outcome = await auth.verify(req, adoptForwarded(req, isProxy));
    setHeaders(res, outcome.headers);
    if (outcome.ok) {
      // Always sent, so that the proxy overwrites an X-User from the client.
      res.setHeader('X-User', encodeURIComponent(outcome.user?.username ?? ''));
      res.writeHead(204).end();
    } else {
      // nginx turns any other status into a 500.
      res.statusCode = outcome.status === 401 ? 401 : 403;
      sendText(res, outcome.message);
    }
  }

  return (req, res) => void answer(req, res).catch((error) => fail(error, req, res));
}

/**
 * Says what is wrong with the headers, if anything. The app gets them too, so we must see all, and none may pose as
 * X-User.
 */
function headerFault(req: IncomingMessage): string | undefined {
  if (mayHaveLostHeaders(req)) return 'The request has too many headers.';
  const hasLookalike = Object.keys(req.headers).some((name) => LIKE_X_USER.test(name));
  return hasLookalike ? 'The request has a header that could be taken for X-User.' : undefined;
}

/**
 * Rewrites the proxy's subrequest so that it has the client's method, target, host, address and scheme, because
 * callbacks get it too. The subrequest itself is always a GET, which a `skip` for GET would let pass.
 */
function adoptForwarded(req: IncomingMessage, isProxy: AddressMatcher | undefined): RequestFacts {
  const method = required(req, 'Method');
  const uri = required(req, 'Uri');
  const address = forwardedFor(req, isProxy);

  // Some proxies pass on the client's own Host. A malformed one is kept, so that we judge what the app will get.
  if (isHost(req.headers.host ?? 'none')) req.headers.host = forwarded(req, 'Host');
  Object.assign(req, { method, url: uri, originalUrl: uri, baseUrl: '', [FORWARDED]: true });
  setClient(req, { ip: address, secure: cameOverTls(req) });
  return { method, uri, address };
}

function forwarded(req: IncomingMessage, name: string): string | undefined {
  return req.headers[`x-forwarded-${name.toLowerCase()}`] as string | undefined;
}

/** Node joins a repeated header with ", ", and neither a method nor a target holds a space. */
function required(req: IncomingMessage, name: string): string {
  const value = forwarded(req, name);
  if (value && !value.includes(' ')) return value;
  throw ourError(
    'SETUP',
    `forwardAuth: the proxy must set one X-Forwarded-${name} header, in place of any from the client.`,
  );
}
