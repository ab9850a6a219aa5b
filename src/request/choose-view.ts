// Chooses the view for what was passed to verify().
import type { IncomingMessage } from 'node:http';
import type { Qop } from '../protocol/algorithms.js';
import { toWire } from '../protocol/text.js';
import { checkKeys } from '../support/arguments.js';
import { kindOf, misuse, ourTypeError } from '../support/errors.js';
import { FetchView } from './fetch-view.js';
import { NodeView } from './node-view.js';
import type { RequestFacts, RequestUri, View } from './view.js';

interface Needs {
  readonly requestUri: RequestUri | undefined;
  readonly area: { guards(request: View): boolean } | undefined;
  readonly qops: readonly Qop[];
  /** The option that needs the client's address, if one does. */
  readonly needsAddress: string | undefined;
}

export function viewOf(request: unknown, given: unknown, needs: Needs): View {
  const { requestUri, qops, needsAddress, area } = needs;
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
  const facts = checkFacts(given);
  const isFetch = typeof headers!.get === 'function';
  const view = isFetch
    ? new FetchView(request as Request, requestUri, facts)
    : new NodeView(request as IncomingMessage, requestUri, facts);

  let lack;
  if (method === 'GET' && !['GET', 'HEAD', undefined].includes(facts.method) && qops.includes('auth-int')) {
    lack = "auth-int needs the client's body, which a GET under forward auth lacks. Use qop 'auth'.";
  } else if (isFetch && needsAddress && facts.address === undefined) {
    lack = `${needsAddress} needs the client's address, and a fetch Request has none. Pass verify(request, { address }).`;
  }
  if (lack && (!area || area.guards(view))) throw ourTypeError('SETUP', `verify: ${lack}`);
  return view;
}

function checkFacts(given: unknown = {}): RequestFacts {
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
