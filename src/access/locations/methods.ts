// What a request's method means for the rules: whether it reads, writes or does both, and whether it affects a whole
// folder.
import type { RequestView } from '../../request/view.js';
import type { Match } from './table.js';

/** What a request does, as far as locations care. */
export interface Action {
  /** The request's own method, and any that an override header could turn it into. */
  readonly methods: readonly string[];
  readonly isUpgrade: boolean;
}

/** Whether a path lies in a location with `webdav`. */
export type InShare = 'surely' | 'maybe' | 'no';

/** Which rules of a location a request must meet, as bits. */
export const [READ, WRITE] = [1, 2];
const BOTH = READ | WRITE;

export const USUAL_READS: ReadonlySet<string> = new Set(['GET', 'HEAD', 'OPTIONS', 'PROPFIND', 'REPORT']);
/** The methods that only write. In a share, any other may read too: mod_dav and rclone answer a POST with the file. */
const PURE_WRITES = new Set(['PUT', 'MKCOL', 'DELETE', 'PROPPATCH', 'LOCK', 'UNLOCK']);
/** The methods that affect only the path that they are sent to. */
const ONE_PATH = new Set(['GET', 'HEAD', 'OPTIONS', 'POST', 'PUT', 'MKCOL', 'PROPPATCH', 'UNLOCK']);

/**
 * Upgrade headers that Java and curl add to ordinary requests. They change how a request is carried, but not what it
 * is.
 */
const PLAIN_OFFER = /^(?:h2c|TLS\/[\d.]+)(?: *, *(?:h2c|TLS\/[\d.]+))*$/i;

/** What a COPY or MOVE does at its Destination. */
export const REPLACE: Action = { methods: ['DELETE'], isUpgrade: false };

export const FETCH: Action = { methods: ['GET'], isUpgrade: false };

export const hasDestination = (method: string): boolean => method === 'COPY' || method === 'MOVE';
/** These name other paths in their body, which we do not read: what to report on, or the source of a new resource. */
const NAME_PATHS = new Set([
  'REPORT',
  'SEARCH',
  'BIND',
  'REBIND',
  'MERGE',
  'UPDATE',
  'VERSION-CONTROL',
  'BASELINE-CONTROL',
]);
export const reachesAnywhere = (method: string): boolean => NAME_PATHS.has(method);

/**
 * Whether the method affects all that is below its path. Depth is ignored for COPY, MOVE and DELETE, as by some
 * servers.
 */
export function takesTree(method: string, request: RequestView): boolean {
  if (ONE_PATH.has(method)) return false;
  const depth = request.header('depth');
  if (method === 'PROPFIND') return depth !== '0' && depth !== '1';
  return method !== 'LOCK' || depth !== '0';
}

/** Which rules of a matched location the action must meet: READ, WRITE or both. */
export function needsAt({ location, isPageName }: Match, action: Action, inShare: InShare): number {
  let needs = action.isUpgrade && !isPageName ? BOTH : 0;
  for (const method of action.methods) {
    // A POST to `/login` is for the app's own handler, or else it gets `/login.html`. So for that page it is a read.
    const getsPage = isPageName && (method === 'POST' || method === 'CONNECT');
    needs |= needsOf(getsPage ? 'GET' : method, location.readMethods, inShare);
  }
  return needs;
}

function needsOf(method: string, reads: ReadonlySet<string>, inShare: InShare): number {
  if (method === 'COPY' && inShare !== 'no') {
    // A COPY only reads its source. But the copy can be listed and fetched, so GET and PROPFIND must be reads too.
    const onlyReads =
      (inShare === 'surely' || reads.has(method)) && reads.has('GET') && reads.has('PROPFIND');
    return onlyReads ? READ : BOTH;
  }
  if (reads.has(method)) return READ;
  if (USUAL_READS.has(method) || hasDestination(method)) return BOTH;
  return inShare === 'no' || PURE_WRITES.has(method) ? WRITE : BOTH;
}

export const actionOf = (request: RequestView): Action => ({
  methods: methodsOf(request),
  isUpgrade: isUpgrade(request),
});

export function methodsOf(request: RequestView): string[] {
  const { method, routedMethod } = request;
  // The routed method is put in upper case, because some apps take `get` for GET.
  const methods =
    USUAL_READS.has(method) && method === routedMethod ? [method] : [method, routedMethod.toUpperCase()];
  // The app may apply an override header after us, as it always does under guardServer() and forward auth.
  addOverride(methods, request.header('x-http-method-override'));
  addOverride(methods, request.header('x-http-method'));
  addOverride(methods, request.header('x-method-override'));
  return methods;
}

function addOverride(methods: string[], value: unknown): void {
  if (typeof value === 'string') methods.push(...value.split(',').map((one) => one.trim().toUpperCase()));
}

function isUpgrade(request: RequestView): boolean {
  // Under forward auth, the proxy leaves Upgrade out of its subrequest, but not the WebSocket's own headers.
  if (request.method === 'CONNECT' || request.header('sec-websocket-key') !== undefined) return true;
  const upgrade = request.header('upgrade') as string | undefined;
  return upgrade !== undefined && !PLAIN_OFFER.test(upgrade);
}
