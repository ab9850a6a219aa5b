// Generated tables, and the manual's rules for a plain path. It shares no code with src.
import fc from 'fast-check';

/** A location is a list of names with ":" for a parameter, and a path is a list of names. */
const holds = ({ names, exact }, path) =>
  (exact ? path.length === names.length : path.length >= names.length) &&
  names.every((name, i) => name === ':' || name === path[i]);

function isInside(inner, outer) {
  const samples = [inner.names, ...(inner.exact ? [] : [[...inner.names, 'more']])];
  return inner !== outer && samples.every((sample) => holds(outer, sample));
}

/** Whether `user` meets `read` or `write` of each location that judges `path`, of which `known` names were sent. */
export function may(table, user, kind, path, known = path.length) {
  const around = table.filter((one) => holds(one, path));
  const judges = around.filter((one) => !around.some((other) => isInside(other, one)));
  if (judges.length === 0) return user !== undefined;
  return judges.every(({ names, [kind]: who }) => {
    if (who === 'owner')
      return user !== undefined && names.every((name, i) => name !== ':' || (i < known && path[i] === user));
    return who === 'anyone' || (who === 'valid-user' ? user !== undefined : who === user);
  });
}

export const isInShare = (table, path) => table.some((one) => one.webdav && holds(one, path));

/** Every path from `start` down to `depth` names. */
export const pathsFrom = (start, names, depth) =>
  start.length >= depth
    ? [start]
    : [start, ...names.flatMap((name) => pathsFrom([...start, name], names, depth))];

const PURE_WRITES = ['PUT', 'MKCOL', 'DELETE', 'PROPPATCH', 'LOCK', 'UNLOCK'];

/** Whether a request passes: its user may do the same at every path that could lie in its tree, inside a share. */
export function passes(table, names, { user, method, path, destination, depth }) {
  function kindsAt(path) {
    const inShare = isInShare(table, path);
    if (['GET', 'PROPFIND'].includes(method) || (method === 'COPY' && inShare)) return ['read'];
    const onlyWrites = inShare ? PURE_WRITES.includes(method) : !['COPY', 'MOVE'].includes(method);
    return onlyWrites ? ['write'] : ['read', 'write'];
  }
  const treeOf = (top) => [
    top,
    ...pathsFrom(top, [...names, 'another'], 4).filter((below) => isInShare(table, below)),
  ];
  const isFlat =
    ['GET', 'POST', 'PUT', 'MKCOL'].includes(method) ||
    (method === 'PROPFIND' && ['0', '1'].includes(depth)) ||
    (method === 'LOCK' && depth === '0');
  return (
    (isFlat ? [path] : treeOf(path)).every((one) =>
      kindsAt(one).every((kind) => may(table, user, kind, one, path.length)),
    ) &&
    (!['COPY', 'MOVE'].includes(method) ||
      treeOf(destination).every((one) => may(table, user, 'write', one, destination.length)))
  );
}

/** Tables of up to three names in a path. `more` holds further arbitraries for each location. */
export function tablesOf(users, names, more = {}) {
  const who = fc.constantFrom('anyone', 'anyone', 'valid-user', 'valid-user', 'owner', 'nobody', ...users);
  const location = fc.record({
    names: fc.array(fc.constantFrom(...names, ':'), { maxLength: 3 }),
    read: who,
    write: who,
    exact: fc.constantFrom(false, false, false, true),
    ...more,
  });
  return fc
    .uniqueArray(location, {
      minLength: 2,
      maxLength: 7,
      selector: ({ names, exact }) => `${names} ${exact}`,
    })
    .map((table) => table.map((one) => ({ ...one, webdav: (!one.exact && one.webdav) || undefined })));
}

export const keyOf = ({ names, exact }) =>
  `/${names.map((name, i) => (name === ':' ? `:p${i}` : name)).join('/')}${exact ? '/' : ''}`;

/** The table as `locations` takes it. */
export function toLocations(table) {
  const owner = ({ username }, req, values) => Object.values(values).every((value) => value === username);
  const rule = (who) =>
    who === 'owner' ? owner : /^(anyone|valid-user|nobody)$/.test(who) ? who : { users: [who] };
  return Object.fromEntries(
    table.map(({ names, read, write, ...rest }) => [
      keyOf({ names, ...rest }),
      { ...rest, read: rule(read), write: rule(write) },
    ]),
  );
}

export const requestsOf = (users, names, methods) => {
  const path = fc.array(fc.constantFrom(...names), { maxLength: 3 });
  return fc.record({
    user: fc.constantFrom(undefined, ...users, ...users),
    method: fc.constantFrom(...methods),
    path,
    destination: path,
    depth: fc.constantFrom('0', '1', 'infinity', undefined),
  });
};
