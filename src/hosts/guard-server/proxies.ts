// `trustProxy`: who the client is behind reverse proxies.
import type { IncomingMessage } from 'node:http';
import type { TLSSocket } from 'node:tls';
import type { AddressMatcher } from '../../access/addresses.js';
import { forwardedFor } from '../forwarded-for.js';
import { cameOverTls, setClient } from '../proxy-headers.js';

/** Sets `req.ip` and `req.secure`, for the guard, its callbacks and the steps before it. */
export function findClient(req: IncomingMessage, isProxy: AddressMatcher): void {
  const { remoteAddress: peer, encrypted } = req.socket as Partial<TLSSocket>;
  if (!isProxy(peer)) return setClient(req, { ip: peer, secure: encrypted === true });
  setClient(req, { ip: forwardedFor(req, isProxy), secure: cameOverTls(req) });
}

/** The app has its own setting for these, such as Express's `trust proxy`. */
export function forgetClient(req: IncomingMessage & { ip?: unknown; secure?: unknown }): void {
  delete req.secure;
  delete req.ip;
}
