// The paths that a request may be for.
import { pathOf } from '../../protocol/uri.js';
import type { RequestView } from '../../request/view.js';
import { climbs } from './readings.js';

/**
 * Stands for a path that we cannot work out. It has no slash at its start, so the path tree matches it with everything.
 */
export const ANYWHERE = 'anywhere';

/** Every path that a handler may use, once each. The first is the one that the router sees, relative to the mount. */
export function pathsOf(request: RequestView): string[] {
  if (hasOddOrigin(request)) return [ANYWHERE];
  const paths = request.targets().map(pathOf);
  return paths.length === 1 ? paths : [...new Set(paths)];
}

/** Whether the request may end up outside the folder that its path starts with, as `/public/../admin` does. */
export function mayLeadElsewhere(request: RequestView): boolean {
  return hasOddOrigin(request) || request.targets().some(climbs);
}

const HOST = String.raw`(?:[\w.~\x80-\xff-]+|\[[\w:.%]+\])(?::\d*)?`;
const HOSTS = new RegExp(`^${HOST}(?:, *${HOST})*$`);
const WORDS = /^[\w, ]*$/;
const PAIRS = /^[^/\\?#]*$/;

export const isHost = (value: string): boolean => HOSTS.test(value);

/**
 * Whether a header about the host or scheme could change the path. Some adapters join these headers and the target into
 * one URL, and parse that. To them, `Host: x/api?` sets the path.
 */
function hasOddOrigin(request: RequestView): boolean {
  return !(
    isAbsentOr(HOSTS, request.header('host')) &&
    isAbsentOr(HOSTS, request.header(':authority')) &&
    isAbsentOr(HOSTS, request.header('x-forwarded-host')) &&
    isAbsentOr(WORDS, request.header('x-forwarded-port')) &&
    isAbsentOr(WORDS, request.header('x-forwarded-proto')) &&
    isAbsentOr(WORDS, request.header('x-forwarded-protocol')) &&
    isAbsentOr(WORDS, request.header('x-forwarded-scheme')) &&
    isAbsentOr(PAIRS, request.header('forwarded'))
  );
}

const isAbsentOr = (harmless: RegExp, value: unknown): boolean =>
  value === undefined || harmless.test(value as string);
