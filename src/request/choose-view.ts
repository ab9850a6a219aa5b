// Chooses the view for what was passed to verify().
import type { IncomingMessage } from 'node:http';
import { kindOf, usageError } from '../support/errors.js';
import { FetchView } from './fetch-view.js';
import { NodeView } from './node-view.js';
import type { RequestFacts, RequestUri, RequestView } from './view.js';

export function viewOf(
  request: unknown,
  facts: RequestFacts,
  requestUri: RequestUri | undefined,
): RequestView {
  const { method, url, headers } = (request ?? {}) as {
    method?: unknown;
    url?: unknown;
    headers?: Partial<Headers>;
  };
  const hasTarget = typeof url === 'string' || method === 'CONNECT';
  if (typeof method !== 'string' || !hasTarget || kindOf(headers) !== 'an object') {
    const remedy = "Pass Express's req, Fastify's request.raw, Koa's ctx.req or Hono's c.req.raw.";
    throw usageError('verify: request', 'a Node request or a fetch Request', kindOf(request), remedy);
  }
  return typeof headers!.get === 'function'
    ? new FetchView(request as Request, requestUri, facts)
    : new NodeView(request as IncomingMessage, requestUri, facts);
}
