// Some adapters join headers and the target as text, and parse that as a URL. To them, `Host: x/api?` sets the path.
import type { View } from '../../request/view.js';

const HOST = String.raw`(?:[\w.~\x80-\xff-]+|\[[\w:.%]+\])(?::\d*)?`;
const HOSTS = new RegExp(`^${HOST}(?:, *${HOST})*$`);
const WORDS = /^[\w, ]*$/;
const PAIRS = /^[^/\\?#]*$/;

export const isHost = (value: string): boolean => HOSTS.test(value);

export function hasOddOrigin(request: View): boolean {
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
