// Warns of mistakes around a table that only requests can show.
import type { View } from '../request/view.js';
import { show, warn } from '../support/errors.js';
import type { Demands } from '../access/locations/policy.js';
import { destinationsOf } from '../access/paths/destination.js';
import { hasDestination, takesTree } from '../access/locations/methods.js';
import { pathsOf } from '../access/paths/request-paths.js';
import type { Table } from '../access/locations/table.js';

const SEVERAL = 3;

/** Gives a function for each request that has passed. */
export function watchRequests(table: Table): (request: View, demands: Demands) => void {
  const mounts = new Set<string>();
  const depths = new Set<number>();
  let hasNamedMount = false;
  let hasNamedWebdav = false;

  /** A router at `/:tenant` also leaves nothing of `/a`, `/b` and `/c`. But its mounts all have the same depth. */
  function watchMount(request: View): void {
    const mount = request.bareMount?.()?.toLowerCase();
    if (mount === undefined) return;
    depths.add(mount.split('/').length);
    if (mounts.size < SEVERAL) mounts.add(mount);
    if (mounts.size < SEVERAL || depths.size < 2) return;
    hasNamedMount = true;
    warn(
      'MOUNT',
      'digestAuth: its mount seems to take the whole path, as app.use(/.*/, auth) does. Every request then looks ' +
        'like one for "/", and locations cannot tell them apart. Use app.use(auth), or a mount with a plain path.',
    );
  }

  function watchTree(request: View, { matches }: Demands): void {
    const method = request.routedMethod;
    if (!hasDestination(method) && !(method === 'PROPFIND' && takesTree(method, request))) return;
    const asked = new Set(matches.map(({ location }) => location));
    const passedOver = [pathsOf(request), ...(hasDestination(method) ? destinationsOf(request) : [])]
      .flatMap(([path]) => table.below(path!, request))
      .find((location) => !asked.has(location));
    if (!passedOver) return;
    hasNamedWebdav = true;
    warn(
      'WEBDAV',
      `digestAuth: a ${method} passed at a path above the location ${show(passedOver.key)}, whose rule was not asked. ` +
        'If a file server is behind it, set webdav: true in the location where the share starts.',
    );
  }

  return (request, demands) => {
    if (!hasNamedMount) watchMount(request);
    if (!hasNamedWebdav) watchTree(request, demands);
  };
}
