// What a request may do, and where: whether it reads or writes, and at which paths.
import { pathOf } from '../protocol/uri.js';
import type { View } from '../request/view.js';

export type Kind = 'read' | 'write';

const READS = new Set(['GET', 'HEAD', 'OPTIONS', 'PROPFIND', 'REPORT']);
const COPIES = new Set(['COPY', 'MOVE']);
/** The app may apply these after us, as it must under guardServer() and forward auth. */
const OVERRIDES = ['x-http-method-override', 'x-http-method', 'x-method-override'];
/** It does not start with a slash, so it may lead to every place. */
const ANYWHERE = 'anywhere';

export function kindsOf(request: View): readonly Kind[] {
  let reads = isUpgrade(request);
  let writes = reads;
  for (const method of methodsOf(request)) {
    const isRead = READS.has(method);
    reads ||= isRead || COPIES.has(method);
    writes ||= !isRead;
  }
  return reads && writes ? ['read', 'write'] : [reads ? 'read' : 'write'];
}

/** Every method that a handler may go by. */
function methodsOf(request: View): string[] {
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

/** Every path that a handler may go by, once each. The first is the one that is routed, relative to the mount. */
export function pathsOf(request: View): string[] {
  const paths = request.targets().map(pathOf);
  return paths.length === 1 ? paths : [...new Set(paths)];
}

/** The same for the Destination of a COPY or MOVE. */
export function destinationsOf(request: View): string[] | undefined {
  const header = request.header('destination') as string | undefined;
  if (header === undefined || !methodsOf(request).some((method) => COPIES.has(method))) return undefined;
  const [whole, mount] = [pathOf(header), mountOf(request)];
  // Node joins a repeated header with ", ".
  if (header.includes(', ') || mount === undefined || !`${whole}/`.startsWith(`${mount}/`)) return [ANYWHERE];
  // Some servers take a query for a part of the name.
  const withQuery = pathOf(header.replaceAll('?', '%3F'));
  return [...new Set([whole, withQuery].flatMap((path) => [path.slice(mount.length) || '/', path]))];
}

/** What the client sent ahead of the routed path. After a rewrite, that is not known. */
function mountOf(request: View): string | undefined {
  const [sent, routed] = [request.target(), request.targets()[0]!].map(pathOf) as [string, string];
  if (sent.endsWith(routed)) return sent.slice(0, -routed.length);
  return routed === '/' ? sent : undefined;
}
