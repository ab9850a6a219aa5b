// Who the client is behind reverse proxies, for guardServer() and forwardAuth().
import type { IncomingMessage, Server } from 'node:http';
import type { TLSSocket } from 'node:tls';
import { type AddressMatcher, addressIn } from '../access/addresses.js';

/** How many headers Node's servers keep, unless `maxHeadersCount` is set. */
const USUAL_MAX_HEADERS = 1000;

/** For guardServer(): sets `req.ip` and `req.secure`, and believes the forwarded headers only if a proxy sent them. */
export function findClient(req: IncomingMessage, isProxy: AddressMatcher): void {
  const { remoteAddress: peer, encrypted } = req.socket as Partial<TLSSocket>;
  if (!isProxy(peer)) return setClient(req, { ip: peer, secure: encrypted === true });
  // If headers were lost, the proxy's own X-Forwarded-For may be among them.
  const ip = mayHaveLostHeaders(req) ? undefined : forwardedFor(req, isProxy);
  setClient(req, { ip, secure: cameOverTls(req) });
}

/** Undoes findClient() before the app gets the request, as the app has its own setting, such as Express's `trust proxy`. */
export function forgetClient(req: IncomingMessage & { ip?: unknown; secure?: unknown }): void {
  delete req.secure;
  delete req.ip;
}

/** The client's address, for a request from a proxy. It is never the socket's address, which is the proxy's. */
export function forwardedFor(req: IncomingMessage, isProxy: AddressMatcher | undefined): string | undefined {
  // Each proxy adds the address of its own peer at the end. The last one that is no proxy is the client, who may
  // have made up everything before it.
  const named = String(req.headers['x-forwarded-for'] ?? '').split(',');
  return addressIn((named.findLast((entry) => !isProxy?.(entry.trim())) ?? named[0]!).trim());
}

/** Whether the client used TLS. If several proxies have added to the header, the first one saw the client. */
export function cameOverTls(req: IncomingMessage): boolean {
  return /^(?:https|wss) *(?:,|$)/i.test(String(req.headers['x-forwarded-proto']));
}

/** Node leaves out the headers that are over its limit, and does not say so. */
export function mayHaveLostHeaders({ rawHeaders = [], socket }: IncomingMessage): boolean {
  const limit = (socket as { server?: Server } | undefined)?.server?.maxHeadersCount ?? USUAL_MAX_HEADERS;
  return limit > 0 && rawHeaders.length >= 2 * limit;
}

/** Sets `req.ip` and `req.secure`. On an Express request those are getters, which cannot simply be assigned. */
export function setClient(req: IncomingMessage, client: { ip: string | undefined; secure: boolean }): void {
  for (const [name, value] of Object.entries(client))
    Object.defineProperty(req, name, { value, configurable: true, writable: true });
}
