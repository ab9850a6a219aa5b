// Compares the uri that a client signed with the target of its request.
/** `query-dropped`: the uri names the request's path, but lacks the query that the request has. */
export type UriMatch = 'same' | 'query-dropped' | 'different';

interface Target {
  readonly scheme: string | undefined;
  readonly authority: string | undefined;
  readonly path: string;
  readonly query: string | undefined;
}

const ORIGIN = /^([a-z]+):\/\/([^/?#]*)/i;
const USUAL_ORIGIN = /^(?:https?|wss?):\/\/(?:[\w.-]+|\[[\da-f:.]+\])(?::\d+)?(?=\/|$)/i;
const RTSP_ORIGIN = /^rtsps?:\/\/(?:[\w.-]+|\[[\da-f:.]+\])(?::\d+)?(?:\/|(?=\?)|$)/i;
const ESCAPE = /%[\da-f]{2}/gi;
const UNRESERVED = /[\w.~-]/;
/** Routers cut a target at "#" and may turn "\" into "/", so a target with either is compared without decoding. */
const CUT_POINT = /[#\\]/;
const STRAY_PERCENT = /%(?![\da-f]{2})/i;
/** The query parser of Express 4 ends a name at "]=", even after the first "=". */
const BRACKET_EQUALS = /(?:\]|%5d)=/i;
const DEFAULT_PORTS = new Map([
  ['http', ':80'],
  ['https', ':443'],
  ['ws', ':80'],
  ['wss', ':443'],
  ['rtsp', ':554'],
  ['rtsps', ':322'],
]);

/**
 * Compares the signed `uri` with the request's target. Either may be in origin or absolute form.
 * Both are split first and then percent-decoded once, as bytes, so `/a b` names `/a%20b` but `/a/b` not `/a%2Fb`.
 * Dot segments and doubled slashes stay as they are, because routers tell them apart.
 */
export function compareUri(uri: string, target: string, host: string | undefined): UriMatch {
  if (uri === target) return 'same';
  const signed = split(uri);
  const actual = split(target);
  if (!sameOrigin(signed, actual, host)) return 'different';
  const decodable = signed.path.startsWith('/') && !CUT_POINT.test(uri) && !CUT_POINT.test(target);
  const same = (a: string, b: string, decode: (text: string) => unknown): boolean =>
    a.replace(ESCAPE, normalizeEscape) === b.replace(ESCAPE, normalizeEscape) ||
    (decodable && JSON.stringify(decode(a)) === JSON.stringify(decode(b)));

  if (!same(signed.path, actual.path, segments)) return 'different';
  if (signed.query === undefined) return actual.query === undefined ? 'same' : 'query-dropped';
  return actual.query !== undefined && same(signed.query, actual.query, pairs) ? 'same' : 'different';
}

/** The target without its query and origin. An unusual origin stays, because parsers disagree on where it ends. */
export function pathOf(target: string): string {
  const query = target.indexOf('?');
  const path = query === -1 ? target : target.slice(0, query);
  return path.startsWith('/') ? path : path.replace(USUAL_ORIGIN, '') || '/';
}

export const isRtsp = (target: string): boolean => /^rtsps?:/i.test(target);

/** Turns `rtsp://cam.example/live` into `/live`. Any other target stays as it is. */
export const withoutRtspOrigin = (target: string): string => target.replace(RTSP_ORIGIN, '/');

function split(target: string): Target {
  const [origin = '', scheme, authority] = ORIGIN.exec(target) ?? [];
  const [path, query] = splitAt(target.slice(origin.length), '?');
  return {
    scheme: scheme?.toLowerCase(),
    authority,
    path: origin && !path.startsWith('/') ? `/${path}` : path,
    query,
  };
}

function splitAt(text: string, mark: string): [string, string | undefined] {
  const at = text.indexOf(mark);
  return at === -1 ? [text, undefined] : [text.slice(0, at), text.slice(at + 1)];
}

function segments(path: string): string[] {
  return path.split('/').map(decodeOnce);
}

/** The query's names and values, decoded. A pair that query parsers read in different ways stays as it was sent. */
function pairs(query: string): unknown[] {
  return query
    .replaceAll('+', ' ')
    .split('&')
    .map((pair) => {
      const [name, value = ''] = splitAt(pair, '=');
      // Parsers drop an empty pair, and some decode nothing of a pair that has a stray "%".
      const stray = STRAY_PERCENT.test(pair) && pair.search(ESCAPE) !== -1;
      return pair === '' || stray || BRACKET_EQUALS.test(value)
        ? pair
        : [decodeOnce(name), decodeOnce(value)];
    });
}

function decodeOnce(text: string): string {
  return text.replace(ESCAPE, byteOf);
}

function byteOf(escape: string): string {
  return String.fromCharCode(parseInt(escape.slice(1), 16));
}

/** RFC 3986 section 6.2.2: `%7E` is `~` and `%2f` is `%2F`, but `%2F` is not `/`. */
function normalizeEscape(escape: string): string {
  const character = byteOf(escape);
  return UNRESERVED.test(character) ? character : escape.toUpperCase();
}

function sameOrigin(signed: Target, actual: Target, host: string | undefined): boolean {
  if (signed.scheme === undefined) return true;
  // A bare path is an HTTP target. It may be signed as http: or as https:, because TLS may have ended at a proxy.
  const fits = actual.scheme === undefined ? !isRtsp(`${signed.scheme}:`) : actual.scheme === signed.scheme;
  if (!fits) return false;
  const port = DEFAULT_PORTS.get(signed.scheme);
  const ours = actual.authority ?? host;
  if (!port || !ours || !signed.authority) return false;
  return withoutPort(signed.authority, port) === withoutPort(ours, port);
}

function withoutPort(authority: string, port: string): string {
  return (authority.endsWith(port) ? authority.slice(0, -port.length) : authority).toLowerCase();
}
