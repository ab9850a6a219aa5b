// Chooses the view for what was passed to verify().
import type { IncomingMessage } from 'node:http';
import { toWire } from '../protocol/text.js';
import { checkKeys } from '../support/checks.js';
import { kindOf, misuse } from '../support/errors.js';
import { NodeView } from './node.js';
import type { Known, RequestUri, View } from './view.js';

export function viewOf(request: unknown, known: unknown, requestUri: RequestUri | undefined): View {
  return new NodeView(request as IncomingMessage, requestUri, checkKnown(known));
}

function checkKnown(given: unknown = {}): Known {
  const names = ['method', 'uri', 'address'] as const;
  const known = checkKeys('verify: the second argument', given, names);
  const [method, uri, address] = names.map((name) => {
    const value = known[name];
    if (value === undefined || (typeof value === 'string' && value !== '')) return value;
    throw misuse(`verify: ${name}`, 'text', kindOf(value), 'Pass a string, or leave it out.');
  });
  // Wire text has no character above a byte, so such a uri has been decoded.
  return { method, uri: uri && /[^\0-\xff]/.test(uri) ? toWire(uri) : uri, address };
}
