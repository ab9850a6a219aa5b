// Chooses the view for what was passed to verify().
import type { IncomingMessage } from 'node:http';
import { kindOf, usageError } from '../support/errors.js';
import { FetchView } from './fetch-view.js';
import { NodeView } from './node-view.js';
import { PlainView } from './plain-view.js';
import type { CheckedFacts, PlainRequest, RequestUri, RequestView } from './view.js';

export function viewOf(
  request: unknown,
  facts: CheckedFacts,
  requestUri: RequestUri | undefined,
): RequestView {
  const { method, url, headers } = (request ?? {}) as {
    method?: unknown;
    url?: unknown;
    headers?: Partial<Headers>;
  };
  const hasTarget = typeof url === 'string' || method === 'CONNECT';
  if (typeof method !== 'string' || !hasTarget || kindOf(headers) !== 'an object') {
    const remedy =
      "Pass Express's req, Fastify's request.raw, Koa's ctx.req or Hono's c.req.raw, or a plain { method, url, headers }.";
    throw usageError('verify: request', 'a Node request or a fetch Request', kindOf(request), remedy);
  }
  if (typeof headers!.get === 'function') return new FetchView(request as Request, requestUri, facts);
  return cameOverHttp(request as Wrapper)
    ? new NodeView(request as IncomingMessage, requestUri, facts)
    : new PlainView(request as PlainRequest, requestUri, facts);
}

/** Node's request, or Fastify's or Koa's wrapper around one. */
type Wrapper = Partial<IncomingMessage> & { raw?: Partial<IncomingMessage>; req?: Partial<IncomingMessage> };

/** An HTTP router may read a target such as `rtsp://host/a` in any way, so only other requests may go by its path. */
function cameOverHttp({ httpVersion, raw, req }: Wrapper): boolean {
  return (httpVersion ?? raw?.httpVersion ?? req?.httpVersion) !== undefined;
}
