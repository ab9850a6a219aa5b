/** `query-dropped`: the uri names the request's path, but lacks the query that the request has. */
export type UriMatch = 'same' | 'query-dropped' | 'different';

interface Target {
  readonly scheme: string | undefined;
  readonly authority: string | undefined;
  /** Path and query. */
  readonly resource: string;
}

const ORIGIN = /^([a-z]+):\/\/([^/?#]*)/i;
const ESCAPE = /%[\da-f]{2}/gi;
const UNRESERVED = /[\w.~-]/;
const DEFAULT_PORTS = new Map([
  ['http', ':80'],
  ['https', ':443'],
  ['ws', ':80'],
  ['wss', ':443'],
]);

/**
 * Compares the signed `uri` with the request's target. Either may be in origin or absolute form.
 * Dot segments and doubled slashes stay as they are, because routers tell them apart.
 */
export function compareUri(uri: string, target: string, host: string | undefined): UriMatch {
  if (uri === target) return 'same';
  const signed = split(uri);
  const actual = split(target);
  if (!sameOrigin(signed, actual, host)) return 'different';
  if (signed.resource === actual.resource) return 'same';
  const pathAlone = !signed.resource.includes('?');
  return pathAlone && actual.resource.startsWith(`${signed.resource}?`) ? 'query-dropped' : 'different';
}

function split(target: string): Target {
  const [origin = '', scheme, authority] = ORIGIN.exec(target) ?? [];
  const resource = target.slice(origin.length).replace(ESCAPE, normalizeEscape);
  return {
    scheme: scheme?.toLowerCase(),
    authority,
    resource: origin && !resource.startsWith('/') ? `/${resource}` : resource,
  };
}

/** RFC 3986 section 6.2.2: `%7E` is `~` and `%2f` is `%2F`, but `%2F` is not `/`. */
function normalizeEscape(escape: string): string {
  const character = String.fromCharCode(parseInt(escape.slice(1), 16));
  return UNRESERVED.test(character) ? character : escape.toUpperCase();
}

function sameOrigin(signed: Target, actual: Target, host: string | undefined): boolean {
  if (signed.scheme === undefined) return true;
  // A target in origin form has no scheme to compare: TLS may have ended at a proxy.
  if (actual.scheme !== undefined && actual.scheme !== signed.scheme) return false;
  const port = DEFAULT_PORTS.get(signed.scheme);
  const ours = actual.authority ?? host;
  if (!port || !ours || !signed.authority) return false;
  return withoutPort(signed.authority, port) === withoutPort(ours, port);
}

function withoutPort(authority: string, port: string): string {
  return (authority.endsWith(port) ? authority.slice(0, -port.length) : authority).toLowerCase();
}
