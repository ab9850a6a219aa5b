// The paths that a server may read from the Destination of a COPY or MOVE.
import { compareUri, pathOf } from '../../protocol/uri.js';
import type { RequestView } from '../../request/view.js';
import { PathTree } from './path-tree.js';
import { isPlain } from './readings.js';
import { ANYWHERE } from './request-paths.js';
import { namesIn } from './written-path.js';

/** The scheme and host of a URL. lftp adds `user:password@`, and KDE uses the scheme `webdav`. */
const ORIGIN =
  /^(?:http|ws|(?:web)?dav)s?:\/\/(?:[\w.~%!$&'()*+,;=:@\x80-\xff-]*@)?(?:[\w.-]+|\[[\da-f:.]+\])(?::\d*)?(?=\/|$)/i;
/**
 * A second URL inside the header. Some servers cut a path at any `://`, and a proxy joins a repeated header with a
 * comma, at which the app may split it again.
 */
const SECOND_URL = /:\/\/|, +(?:[/\\]|[a-z][a-z\d+.-]*:)/i;

/**
 * The paths that the Destination may name, as one list for each way to read the header. Each list is like that of
 * `pathsOf()`, so it starts with the path below the mount.
 */
export function destinationsOf(request: RequestView): string[][] {
  // Without the header, Apache's mod_dav takes the target from other headers, so the target may be anywhere.
  const header = request.header('destination') as string | undefined;
  return header && !request.isRepeated('destination') ? pathsIn(header, request) : [[ANYWHERE]];
}

/** Like `destinationsOf()`, for any URL that a header names. */
export function pathsIn(url: string, request: RequestView): string[][] {
  const target = url.replace(ORIGIN, '') || '/';
  if (!target.startsWith('/') || SECOND_URL.test(target)) return [[ANYWHERE]];

  // Some servers take a query for a part of the name.
  return [...new Set([pathOf(target), target.replaceAll('?', '%3F')])].map((path) => {
    const mount = mountIn(path, request);
    return mount === undefined ? [ANYWHERE] : [...new Set([path.slice(mount.length) || '/', path])];
  });
}

/**
 * The part of `path` that is the mount, such as `/dav`. It is unknown after a rewrite, or for a path outside the mount.
 */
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

/** What `whole` has ahead of `rest`: `/dav` for `/dav/a` and `/a`. A proxy may have escaped `rest` in another way. */
function prefixOf(whole: string, rest: string): string | undefined {
  const segments = whole.split('/');
  const tail = `/${segments.splice(1 - rest.split('/').length).join('/')}`;
  if (segments.length > 0 && compareUri(tail, rest, undefined) === 'same') return segments.join('/');
  return rest === '/' ? whole : undefined;
}

/**
 * Whether any handler could read `path` as starting with `plain`, as one could read `/DAV/a` or `/%64av/a` for `/dav`.
 */
function mayStartWith(path: string, plain: string): boolean {
  const tree = new PathTree<string>();
  tree.add({ names: namesIn(plain.toUpperCase()), exact: false }, plain);
  return tree.reach(path, false).length > 0;
}
