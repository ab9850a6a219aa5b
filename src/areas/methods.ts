// What a request may do: whether it reads, writes or does both.
import type { View } from '../request/view.js';

/** Which rules of a location a request must meet. */
export interface Needs {
  readonly read: boolean;
  readonly write: boolean;
}

export const WRITE: Needs = { read: false, write: true };

const READS = new Set(['GET', 'HEAD', 'OPTIONS', 'PROPFIND', 'REPORT']);
/** The app may apply these after us, as it must under guardServer() and forward auth. */
const OVERRIDES = ['x-http-method-override', 'x-http-method', 'x-method-override'];

export const hasDestination = (method: string): boolean => method === 'COPY' || method === 'MOVE';

export function needsOf(request: View): Needs {
  let read = isUpgrade(request);
  let write = read;
  for (const method of methodsOf(request)) {
    const isRead = READS.has(method);
    read ||= isRead || hasDestination(method);
    write ||= !isRead;
  }
  return { read, write };
}

/** Every method that a handler may go by. */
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
  // Java's client and curl add this offer to ordinary requests.
  return upgrade !== undefined && !/^h2c$/i.test(upgrade);
}
