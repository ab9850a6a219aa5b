// What it costs to find the rule for a path, which a stranger can make 16 KiB long.
import type { SiteOptions } from 'express-digest-auth';
import { flat, request, response, userFile } from './client.js';
import { otherLocations, ours } from './libraries.js';
import { type Row, median, microseconds } from './measure.js';

const LENGTH = 16_380;
const filled = (unit: (i: number) => string): string =>
  `/${Array.from({ length: LENGTH }, (_, i) => unit(i)).join('')}`.slice(0, LENGTH);

const PATHS: Record<string, string> = {
  'plain names': filled(() => 'name/'),
  escapes: filled(() => '%6e%C3%A9/'),
  'escapes and ;': filled(() => ';%6e%C3%A9/'),
  'raw bytes and ;': filled(() => ';é/'),
  'dot segments': filled(() => 'a/../'),
  'nothing but slashes': filled(() => '/'),
  'nothing but dots': filled(() => '.'),
  'combining marks': filled(() => '%CC%81%CC%96'),
  'broken escapes': filled(() => '%e'),
  'escaped slashes in a :name': filled((i) => (i === 0 ? 'area2/' : 'a%2F')),
  'every name of the table': filled((i) => `../area${i}/docs/`),
};

const SITES: Record<string, Partial<SiteOptions>> = {
  'one path in only': { only: '/private' },
  '1,000 paths in only': { only: Array.from({ length: 1000 }, (_, i) => `/area${i}/docs`) },
  '1,000 locations': { locations: otherLocations(1000) },
};

/** The whole middleware with no login, in µs. */
export function measurePaths(): Row[] {
  const sites = Object.entries(SITES).map(([name, options]) => [name, ours(userFile(1), options)] as const);
  return Object.entries({ '/assets/app.js': '/assets/app.js', ...PATHS }).map(([path, url]) => {
    const req = Object.assign(request(), { url: flat(url) });
    const times = url.length < 100 ? 20_000 : 10;
    const cells = sites.map(([name, middleware]) => {
      const round = (): void => {
        for (let i = 0; i < times; i++) middleware(req, response, failOnError);
      };
      return [name, median(Array.from({ length: 21 }, () => microseconds(round))) / times] as const;
    });
    return { path, ...Object.fromEntries(cells) };
  });
}

function failOnError(error?: unknown): void {
  if (error) throw error as Error;
}
