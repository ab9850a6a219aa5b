import type { IncomingMessage, ServerResponse } from 'node:http';
import { adoptForwarded } from './hosts/forwarded.js';
import { sendText, setHeaders } from './hosts/response.js';
import { kindOf, misuse, toError, warn } from './support/errors.js';
import type { DigestAuth } from './types.js';

/** How the package's own messages start. Any other is the app's, and may hold anything. */
const OWN_MESSAGE = /^(?:digestAuth|forwardAuth|keyValue|redisStore|sqliteStore): |^Cannot read (?!prop)/;

/**
 * A `(req, res)` handler that tells a reverse proxy whether a request may pass: nginx's `auth_request`, Caddy's
 * `forward_auth` or Traefik's `forwardAuth`. It believes the `X-Forwarded-*` headers, so only the proxy may reach it.
 */
export function forwardAuth<Req extends IncomingMessage = IncomingMessage>(
  auth: Pick<DigestAuth<Req>, 'verify'>,
): (req: Req, res: ServerResponse) => void {
  if (typeof (auth as Partial<typeof auth> | undefined)?.verify !== 'function') {
    throw misuse(
      'forwardAuth: auth',
      'what digestAuth() returns',
      kindOf(auth),
      'Use forwardAuth(digestAuth(options)).',
    );
  }
  let lastCause: string | undefined;

  async function answer(req: Req, res: ServerResponse): Promise<void> {
    res.setHeader('Cache-Control', 'no-store');
    const outcome = await auth.verify(req, adoptForwarded(req));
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

  function fail(res: ServerResponse, thrown: unknown): void {
    const { name, message } = toError(thrown);
    const cause = OWN_MESSAGE.test(message) ? message : `a provider, store or callback failed with ${name}.`;
    if (cause !== lastCause) warn('FORWARD_AUTH', `forwardAuth() answered 500: ${cause}`);
    lastCause = cause;
    if (res.headersSent) res.destroy();
    else res.writeHead(500).end();
  }

  return (req, res) => void answer(req, res).catch((error) => fail(res, error));
}
