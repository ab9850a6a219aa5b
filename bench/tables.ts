// What `locations`, `webdav` and explain() cost.
import * as current from 'express-digest-auth';
import { loadRelease } from '../test/helpers/release.js';
import { type RequestLine, URI, headerSource, newNonce, userFile } from './client.js';
import { OURS, RELEASE, otherLocations, ours } from './libraries.js';
import { type Row, median } from './measure.js';
import { BATCH, Case, type Timed, takeTurns, timeRatio } from './turns.js';

type Locations = Record<string, current.LocationOptions>;

const USERS: current.LocationOptions = { require: 'valid-user' };
const SHARE: current.LocationOptions = { ...USERS, webdav: true };
const DELETE: RequestLine = ['DELETE', '/a/b'];

/** `own` are the locations around the request. With the others, there are `size`. */
const tableOf = (size: number, own: Locations): Locations => ({
  ...otherLocations(size - Object.keys(own).length),
  ...own,
});

function accepted(work: string, locations?: Locations, line?: RequestLine, build = current): Timed {
  const one = new Case(work, build === current ? OURS : RELEASE, ours(userFile(1), { locations }, build));
  const nextHeader = headerSource([newNonce(one.middleware)], line);
  return [one, () => one.headers(BATCH, nextHeader, line)];
}

function explained(work: string, locations: Locations): Timed {
  const auth = ours(userFile(1), { locations });
  const one = new Case(work, OURS, auth);
  async function round(): Promise<number> {
    const start = performance.now();
    for (let i = 0; i < BATCH; i++)
      one[(await current.explain(auth, { user: 'user0', url: URI })).ok ? 'accepted' : 'refused']++;
    return ((performance.now() - start) * 1000) / BATCH;
  }
  return [one, round];
}

export async function measureTables(): Promise<Row[]> {
  const usual = tableOf(10, { '/private': USERS });
  const named = tableOf(10, { '/private/:name': { require: (user, req, { name }) => name === 'report' } });
  const tree = { '/a': SHARE, '/a/b/c': USERS };
  // These two go first, while the engine has seen the same requests from both builds and no others.
  const released = accepted('10 locations, in the release', usual, undefined, await loadRelease());
  const beside = accepted('10 locations, beside the release', usual);
  await takeTurns([released, beside]);

  const none = accepted('no locations');
  const ten = accepted('10 locations', usual);
  const small = accepted('DELETE /a/b in a share, 10 locations', tableOf(10, tree), DELETE);
  /** Each case, and those that it is compared with. */
  const cases: [Timed, ...Timed[]][] = [
    [none],
    [ten, none],
    [accepted('10 locations, and a :name', named), none],
    [accepted('1,000 locations', tableOf(1000, { '/private': USERS })), ten],
    [accepted('GET in a share, 10 locations', tableOf(10, { '/private': SHARE })), ten],
    [small, ten],
    [accepted('DELETE /a/b in a share, 10,000 locations', tableOf(10_000, tree), DELETE), small],
    [explained('explain(), 10 locations', usual), ten],
  ];
  await takeTurns(cases.map(([timed]) => timed));
  cases.unshift([released], [beside, released]);
  if (cases.some(([[one]]) => one.refused > 0)) process.exitCode = 1;
  return cases.map(([[one], ...others]) => ({
    work: one.work,
    refused: one.refused,
    µs: median(one.times),
    time: others.map(([other]) => `${timeRatio(one, other).toFixed(2)} × ${other.work}`).join('; '),
  }));
}
