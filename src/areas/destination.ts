// The paths that a server may read from the Destination of a COPY or MOVE.
import { pathOf } from '../protocol/uri.js';
import type { View } from '../request/view.js';
import { hasDestination, methodsOf } from './methods.js';
import { ANYWHERE } from './request-paths.js';

/** The first is relative to the mount. Gives nothing for another method. */
export function destinationsOf(request: View): string[] | undefined {
  const header = request.header('destination') as string | undefined;
  if (header === undefined || !methodsOf(request).some(hasDestination)) return undefined;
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
