// Warnings about `locations` that only requests can bring to light.
import { show } from '../support/errors.js';
import { warn } from './emit.js';

/** What the watcher needs of a request, and of the policy that it has passed. */
interface Request {
  readonly routedMethod: string;
  bareMount?(): string | undefined;
}
interface Passed {
  readonly passedOver?: (() => string | undefined) | undefined;
}

const SEVERAL = 3;

/** Gives a function to call for each request that has passed. It gives each warning once. */
export function watchTable(): (request: Request, passed: Passed) => void {
  const mounts = new Set<string>();
  const depths = new Set<number>();
  let hasNamedMount = false;
  let hasNamedWebdav = false;

  /** A router at `/:tenant` also leaves nothing of `/a`, `/b` and `/c`. But its mounts all have the same depth. */
  function watchMount(mount: string | undefined): void {
    if (mount === undefined) return;
    depths.add(mount.split('/').length);
    if (mounts.size < SEVERAL) mounts.add(mount.toLowerCase());
    if (mounts.size < SEVERAL || depths.size < 2) return;
    hasNamedMount = true;
    warn(
      'MOUNT',
      'digestAuth: its mount seems to take the whole path, as app.use(/.*/, auth) does. Every request then looks ' +
        'like one for "/", and locations cannot tell them apart. Use app.use(auth), or a mount with a plain path.',
    );
  }

  function watchFolder(method: string, passedOver: string | undefined): void {
    if (passedOver === undefined) return;
    hasNamedWebdav = true;
    warn(
      'WEBDAV',
      `digestAuth: a ${method} passed at a path above the location ${show(passedOver)}, whose rule was not asked. ` +
        'If a file server is behind it, set webdav: true in the location where the share starts.',
    );
  }

  return (request, passed) => {
    if (!hasNamedMount) watchMount(request.bareMount?.());
    if (!hasNamedWebdav) watchFolder(request.routedMethod, passed.passedOver?.());
  };
}
