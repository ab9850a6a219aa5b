// A reverse proxy's question about a request, turned into that request.
import type { IncomingMessage } from 'node:http';
import type { AddressMatcher } from '../../access/addresses.js';
import { forwardedFor } from '../forwarded-for.js';
import { FORWARDED } from '../../request/node-view.js';
import { isHost } from '../../access/paths/odd-origin.js';
import { cameOverTls, setClient } from '../proxy-headers.js';
import type { RequestFacts } from '../../request/view.js';
import { ourError } from '../../support/errors.js';

/**
 * Gives the question the client's method, target, host, address and scheme, because callbacks get it too. The
 * question itself is always a GET, which a `skip` for GET would let pass.
 */
export function adoptForwarded(req: IncomingMessage, isProxy: AddressMatcher | undefined): RequestFacts {
  const method = required(req, 'Method');
  const uri = required(req, 'Uri');
  const address = forwardedFor(req, isProxy);

  // Some proxies ask with the client's own Host. An odd one stays, because the app gets it too.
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
