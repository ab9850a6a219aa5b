// The paths that a request may be for.
import { pathOf } from '../../protocol/uri.js';
import { hasOddOrigin } from './odd-origin.js';
import type { View } from '../../request/view.js';
import { climbs } from './readings.js';

/** It does not start with a slash, so it may lead into every location. */
export const ANYWHERE = 'anywhere';

/** Every path that a handler may go by, once each. The first is the one that is routed, relative to the mount. */
export function pathsOf(request: View): string[] {
  if (hasOddOrigin(request)) return [ANYWHERE];
  const paths = request.targets().map(pathOf);
  return paths.length === 1 ? paths : [...new Set(paths)];
}

/** Whether the start of the request's path says nothing of where it ends. */
export function mayLeadElsewhere(request: View): boolean {
  return hasOddOrigin(request) || request.targets().some(climbs);
}
