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
