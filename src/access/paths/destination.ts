// The paths that a server may read from the Destination of a COPY or MOVE.
import { compareUri, pathOf } from '../../protocol/uri.js';
import type { RequestView } from '../../request/view.js';
import { PathTree } from './path-tree.js';
import { isPlain } from './readings.js';
import { ANYWHERE } from './request-paths.js';
import { namesIn } from './written-path.js';

/** lftp adds `user:password@`, and KDE has the scheme `webdav`. No parser finds a path in any of this. */
const ORIGIN =
  /^(?:http|ws|(?:web)?dav)s?:\/\/(?:[\w.~%!$&'()*+,;=:@\x80-\xff-]*@)?(?:[\w.-]+|\[[\da-f:.]+\])(?::\d*)?(?=\/|$)/i;
/** Some servers cut at any `://`. A proxy joins a repeated header with a comma, and the app may split it again. */
const SECOND_URL = /:\/\/|, +(?:[/\\]|[a-z][a-z\d+.-]*:)/i;

/** One list for each way to read the header. Like a request's own paths, each starts with the one under the mount. */
export function destinationsOf(request: RequestView): string[][] {
  // Without the header, Apache's mod_dav takes the target from another.
  const header = request.header('destination') as string | undefined;
  return header && !request.isRepeated('destination') ? pathsIn(header, request) : [[ANYWHERE]];
}

/** The same for any URL that a header names. */
export function pathsIn(url: string, request: RequestView): string[][] {
  const target = url.replace(ORIGIN, '') || '/';
  if (!target.startsWith('/') || SECOND_URL.test(target)) return [[ANYWHERE]];

  // Some servers take a query for a part of the name.
  return [...new Set([pathOf(target), target.replaceAll('?', '%3F')])].map((path) => {
    const mount = mountIn(path, request);
    return mount === undefined ? [ANYWHERE] : [...new Set([path.slice(mount.length) || '/', path])];
  });
}

/** The start of `path` that is not routed. It is not known after a rewrite, or for a path outside the mount. */
function mountIn(path: string, request: RequestView): string | undefined {
  const routed = pathOf(request.targets()[0]!);
  const startsWith = (mount: string): boolean => `${path}/`.startsWith(`${mount}/`);
  const asSent = prefixOf(pathOf(request.target()), routed);
  if (asSent === undefined || startsWith(asSent)) return asSent;

  // A proxy that strips a prefix from the path may have stripped it from the Destination too.
  const asReceived = prefixOf(pathOf(request.received()), routed);
  if (asReceived === undefined || !startsWith(asReceived) || !asSent.endsWith(asReceived)) return undefined;
  const stripped = asSent.slice(0, asSent.length - asReceived.length);
  return isPlain(stripped) && !mayStartWith(path, stripped) ? asReceived : undefined;
}

/** What `whole` has ahead of `rest`, which a proxy may have spelled anew. */
function prefixOf(whole: string, rest: string): string | undefined {
  const segments = whole.split('/');
  const tail = `/${segments.splice(1 - rest.split('/').length).join('/')}`;
  if (segments.length > 0 && compareUri(tail, rest, undefined) === 'same') return segments.join('/');
  return rest === '/' ? whole : undefined;
}

/** In any spelling. */
function mayStartWith(path: string, plain: string): boolean {
  const tree = new PathTree<string>();
  tree.add({ names: namesIn(plain.toUpperCase()), exact: false }, plain);
  return tree.reach(path, false).length > 0;
}
