// The cost of one accepted request in the middleware alone.
import {
  LIBRARIES,
  OURS,
  URI,
  authorization,
  flat,
  headerSource,
  md5,
  newNonce,
  request,
  response,
  userFile,
} from './common.js';
import { median, microseconds } from './measure.js';

const ROUNDS = 15;
const WARM_UP_ROUNDS = 1;
const BATCH = 50_000;
export const SIZES = [1, 10_000, 100_000];

/** Times `length` requests, and throws unless all were accepted. */
function timeAccepted(middleware, length, nextHeader, tally) {
  let accepted = 0;
  let time = 0;
  const next = (error) => (accepted += error ? 0 : 1);
  // A few at a time: a server's requests are freshly parsed and die young.
  for (let left = length; left > 0; left -= 100) {
    const requests = Array.from({ length: Math.min(left, 100) }, () => request(nextHeader()));
    time += microseconds(() => {
      for (const req of requests) middleware(req, response, next);
    });
  }
  if (accepted !== length) throw new Error(`only ${accepted} of ${length} requests were accepted`);
  tally.accepted += accepted;
  return time / length;
}

function libraryCase(library, users, file) {
  const middleware = LIBRARIES[library](file);
  const nextHeader = headerSource(Array.from({ length: users }, () => newNonce(middleware)));
  const row = { library, users, accepted: 0 };
  // http-auth scans all users and nonces for each request, and its nonces are live from their issue.
  const scans = library === 'http-auth' && users > 1;
  if (!scans) timeAccepted(middleware, users, nextHeader, row);
  return [row, () => timeAccepted(middleware, scans ? 1_000_000 / users : BATCH, nextHeader, row)];
}

function firstUseCase(file) {
  const middleware = LIBRARIES[OURS](file);
  const row = { library: `${OURS}, a new nonce each time`, users: 1, accepted: 0 };
  return [
    row,
    () => timeAccepted(middleware, BATCH / 10, () => authorization(0, newNonce(middleware), 1), row),
  ];
}

/** An eleventh name sends a header to the full parser. */
function fullParserCase(file) {
  const middleware = LIBRARIES[OURS](file);
  const nextPlain = headerSource([newNonce(middleware)]);
  const row = { library: `${OURS}, the full parser`, users: 1, accepted: 0 };
  return [row, () => timeAccepted(middleware, BATCH / 10, () => flat(`${nextPlain()}, userhash=false`), row)];
}

function floorCase() {
  const head = `${md5('user')}:${md5('a')}${md5('b')}:00000001:0123456789abcdef:auth:`;
  const batch = () => {
    for (let i = 0; i < BATCH; i++) md5(head + md5(`GET:${URI}`));
  };
  return [{ library: 'two bare MD5 calls', users: 1 }, () => microseconds(batch) / BATCH];
}

export function measureMiddleware() {
  const cases = SIZES.flatMap((users) => {
    const file = userFile(users);
    return Object.keys(LIBRARIES).map((library) => libraryCase(library, users, file));
  });
  cases.push(firstUseCase(userFile(1)), fullParserCase(userFile(1)), floorCase());

  const rounds = Array.from({ length: WARM_UP_ROUNDS + ROUNDS }, () => cases.map(([, time]) => time()));
  return cases.map(([row], i) => ({
    ...row,
    µs: median(rounds.slice(WARM_UP_ROUNDS).map((times) => times[i])),
  }));
}
