// Some adapters join headers and the target as text, and parse that as a URL. To them, `Host: x/api?` sets the path.
import type { View } from './view.js';

const HOST = String.raw`(?:[\w.~\x80-\xff-]+|\[[\w:.%]+\])(?::\d*)?`;
const HOSTS = new RegExp(`^${HOST}(?:, *${HOST})*$`);
const WORDS = /^[\w, ]*$/;

/** Each of those headers, with the values that cannot reach the path. */
const HARMLESS = Object.entries({
  host: HOSTS,
  ':authority': HOSTS,
  'x-forwarded-host': HOSTS,
  'x-forwarded-port': WORDS,
  'x-forwarded-proto': WORDS,
  'x-forwarded-protocol': WORDS,
  'x-forwarded-scheme': WORDS,
  forwarded: /^[^/\\?#]*$/,
});

export const isHost = (value: string): boolean => HOSTS.test(value);

export function hasOddOrigin(request: View): boolean {
  return HARMLESS.some(([name, harmless]) => {
    const value = request.header(name);
    return value !== undefined && !harmless.test(value as string);
  });
}
