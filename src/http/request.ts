// What frameworks and HTTP/2 add to a request.
import type { IncomingMessage } from 'node:http';

/** Express and Connect cut the mount path off `url`. An HTTP/2 CONNECT has no `url`. */
export function targetOf(req: IncomingMessage & { originalUrl?: string }): string {
  return req.originalUrl ?? req.url ?? hostOf(req) ?? '';
}

export function hostOf({ headers }: IncomingMessage): string | undefined {
  return (headers[':authority'] as string | undefined) ?? headers.host;
}

/** Express's `req.ip` follows its `trust proxy` setting. We read no header ourselves. */
export function addressOf(req: IncomingMessage): unknown {
  return 'ip' in req ? req.ip : req.socket.remoteAddress;
}

const RESHAPES_EACH_REQUEST = parseInt(process.versions.node) <= 22;

/**
 * For speed alone. Express swaps each request's prototype. Up to Node 22, V8 then builds a new hidden class for
 * every property added to it, ours included, and misses its caches on every read after that. Deleting a property
 * makes the request a hash table, which has neither cost. Later versions are quicker without this.
 */
export function makeCheapToExtend(req: IncomingMessage & { originalUrl?: string }): void {
  if (!RESHAPES_EACH_REQUEST || !('app' in req) || !Object.hasOwn(req, 'originalUrl')) return;
  const { originalUrl } = req;
  delete req.originalUrl;
  req.originalUrl = originalUrl;
}
