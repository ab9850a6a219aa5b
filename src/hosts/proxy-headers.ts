// What guardServer() and forwardAuth() both read from a trusted proxy.
import type { IncomingMessage, Server } from 'node:http';

/** What Node's servers keep unless `maxHeadersCount` is set. */
const USUAL_MAX_HEADERS = 1000;

/** Of several proxies, the first saw the client. */
export function cameOverTls(req: IncomingMessage): boolean {
  return /^(?:https|wss) *(?:,|$)/i.test(String(req.headers['x-forwarded-proto']));
}

/** Node leaves out the headers that are over its limit, and does not say so. */
export function mayHaveLostHeaders({ rawHeaders = [], socket }: IncomingMessage): boolean {
  const limit = (socket as { server?: Server } | undefined)?.server?.maxHeadersCount ?? USUAL_MAX_HEADERS;
  return limit > 0 && rawHeaders.length >= 2 * limit;
}

/** Gives a request the properties under which Express has these. There they are getters, and cannot be assigned. */
export function setClient(req: IncomingMessage, client: { ip: string | undefined; secure: boolean }): void {
  for (const [name, value] of Object.entries(client))
    Object.defineProperty(req, name, { value, configurable: true, writable: true });
}
