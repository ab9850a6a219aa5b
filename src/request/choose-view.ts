// Chooses the view for what was passed to verify().
import type { IncomingMessage } from 'node:http';
import { toWire } from '../protocol/text.js';
import { checkKeys } from '../support/arguments.js';
import { kindOf, misuse } from '../support/errors.js';
import { FetchView } from './fetch-view.js';
import { NodeView } from './node-view.js';
import type { RequestFacts, RequestUri, View } from './view.js';

export function viewOf(request: unknown, facts: RequestFacts, requestUri: RequestUri | undefined): View {
  const { method, url, headers } = (request ?? {}) as {
    method?: unknown;
    url?: unknown;
    headers?: Partial<Headers>;
  };
  const hasTarget = typeof url === 'string' || method === 'CONNECT';
  if (typeof method !== 'string' || !hasTarget || kindOf(headers) !== 'an object') {
    const remedy = "Pass Express's req, Fastify's request.raw, Koa's ctx.req or Hono's c.req.raw.";
    throw misuse('verify: request', 'a Node request or a fetch Request', kindOf(request), remedy);
  }
  return typeof headers!.get === 'function'
    ? new FetchView(request as Request, requestUri, facts)
    : new NodeView(request as IncomingMessage, requestUri, facts);
}

export function checkFacts(given: unknown = {}): RequestFacts {
  const names = ['method', 'uri', 'address'] as const;
  const facts = checkKeys('verify: the second argument', given, names);
  const [method, uri, address] = names.map((name) => {
    const value = facts[name];
    if (value === undefined || (typeof value === 'string' && value !== '')) return value;
    throw misuse(`verify: ${name}`, 'text', kindOf(value), 'Pass a string, or leave it out.');
  });
  // Wire text has no character above a byte, so such a uri has been decoded.
  return { method, uri: uri && /[^\0-\xff]/.test(uri) ? toWire(uri) : uri, address };
}
