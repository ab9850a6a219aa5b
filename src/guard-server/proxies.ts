// `trustProxy`: who the client is behind reverse proxies.
import type { IncomingMessage } from 'node:http';
import type { TLSSocket } from 'node:tls';
import { type AddressMatcher, addressIn } from '../access/addresses.js';
import { cameOverTls, mayHaveLostHeaders, setClient } from '../request/proxy-headers.js';

/** Sets `req.ip` and `req.secure`, for the guard, its callbacks and the steps before it. */
export function findClient(req: IncomingMessage, isProxy: AddressMatcher): void {
  const { remoteAddress: peer, encrypted } = req.socket as Partial<TLSSocket>;
  if (!isProxy(peer)) return setClient(req, { ip: peer, secure: encrypted === true });

  // Each proxy adds its own peer at the end. What stands before the first stranger is that stranger's word.
  const named = String(req.headers['x-forwarded-for'] ?? '').split(',');
  const client = named.findLast((entry) => !isProxy(entry.trim())) ?? named[0]!;
  // The proxy's own line may be among the lost ones.
  const ip = mayHaveLostHeaders(req) ? undefined : addressIn(client.trim());
  setClient(req, { ip, secure: cameOverTls(req) });
}

/** The app has its own setting for these, such as Express's `trust proxy`. */
export function forgetClient(req: IncomingMessage & { ip?: unknown; secure?: unknown }): void {
  delete req.secure;
  delete req.ip;
}
