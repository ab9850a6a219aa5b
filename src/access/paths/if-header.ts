// WebDAV's If header (RFC 4918 section 10.4) can make any request depend on another file's ETag:
//
//   If: </home/kim/pin> (["etag"])
//
// The answer is 200 or 412, and so tells whether the ETag is right. Lock tokens, as in `(<urn:uuid:…>)`, are too
// long to guess.
import type { RequestView } from '../../request/view.js';
import { pathsIn } from './destination.js';
import { ANYWHERE, pathsOf } from './request-paths.js';

/** A URL, or a list of conditions. Servers disagree on where a list ends if a token or an ETag holds any bracket. */
const PART = /(?:<([^<>]+)>|\(((?:Not|[ \t]|<[^<>()[\]"]+>|\[[^<>()[\]]+\])+)\))[ \t]*/giy;
const MOST_URLS = 16;

/** The paths of the other files whose ETags the request tests, as lists like those of `destinationsOf()`. */
export function testedPathsOf(request: RequestView): string[][] {
  const header = request.header('if');
  if (typeof header !== 'string' || !header.includes('[')) return [];

  const urls = new Set<string>();
  let [url, length]: [string | undefined, number] = [undefined, 0];
  for (const [part, tag, conditions] of header.matchAll(PART)) {
    length += part.length;
    url = tag ?? url;
    if (url && conditions?.includes('[')) urls.add(url);
  }
  if (length < header.length || urls.size > MOST_URLS) return [[ANYWHERE]];
  const [own] = pathsOf(request);
  return [...urls]
    .flatMap((each) => pathsIn(each, request))
    .filter(([path]) => path !== own || path === ANYWHERE);
}
