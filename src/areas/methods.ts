// What a request may do: whether it reads, writes or does both.
import type { View } from '../request/view.js';
import type { Match } from './table.js';

/** Which rules of a location a request must meet. */
export interface Needs {
  readonly read: boolean;
  readonly write: boolean;
}

/** What a request does, as far as locations care. */
export interface Action {
  /** Every method that a handler may go by. */
  readonly methods: readonly string[];
  readonly isUpgrade: boolean;
}

const READS = new Set(['GET', 'HEAD', 'OPTIONS', 'PROPFIND', 'REPORT']);
/** The app may apply these after us, as it must under guardServer() and forward auth. */
const OVERRIDES = ['x-http-method-override', 'x-http-method', 'x-method-override'];
/** Java's clients and curl add these to ordinary requests. They change how a request is carried, and not what it is. */
const PLAIN_OFFER = /^(?:h2c|TLS\/[\d.]+)(?: *, *(?:h2c|TLS\/[\d.]+))*$/i;

/** What a COPY or MOVE does at its Destination. */
export const REPLACE: Action = { methods: ['DELETE'], isUpgrade: false };

export const hasDestination = (method: string): boolean => method === 'COPY' || method === 'MOVE';

export const actionOf = (request: View): Action => ({
  methods: methodsOf(request),
  isUpgrade: isUpgrade(request),
});

export function needsAt({ isPageName }: Match, { methods, isUpgrade }: Action): Needs {
  let read = isUpgrade && !isPageName;
  let write = read;
  for (const sent of methods) {
    // Such a request is for the app's own handler, or else it gets the page.
    const method = isPageName && (sent === 'POST' || sent === 'CONNECT') ? 'GET' : sent;
    const isRead = READS.has(method);
    read ||= isRead || hasDestination(method);
    write ||= !isRead;
  }
  return { read, write };
}

export function methodsOf(request: View): string[] {
  const { method, routedMethod } = request;
  // Some apps take `get` for GET.
  const methods =
    READS.has(method) && method === routedMethod ? [method] : [method, routedMethod.toUpperCase()];
  for (const name of OVERRIDES) {
    const value = request.header(name);
    if (typeof value === 'string') methods.push(...value.split(',').map((one) => one.trim().toUpperCase()));
  }
  return methods;
}

function isUpgrade(request: View): boolean {
  // A proxy leaves Upgrade out of its question under forward auth, but not the WebSocket's own headers.
  if (request.method === 'CONNECT' || request.header('sec-websocket-key') !== undefined) return true;
  const upgrade = request.header('upgrade') as string | undefined;
  return upgrade !== undefined && !PLAIN_OFFER.test(upgrade);
}
