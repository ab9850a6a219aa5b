// The cost of each kind of request in the middleware alone.
import { RateLimiterMemory } from 'rate-limiter-flexible';
import {
  REALM,
  URI,
  authorization,
  headerSource,
  md5,
  never,
  newNonce,
  request,
  type response,
  userFile,
} from './client.js';
import { type Middleware, OURS, RELEASE, ours, withRelease } from './libraries.js';
import { type Row, median, microseconds } from './measure.js';
import { BATCH, Case, type Timed, takeTurns, timeRatio } from './turns.js';

export const SIZES = [1, 10_000, 100_000];
export const usualWith = (users: number): string =>
  `the usual header, ${users.toLocaleString('en')} in the file`;

const USUAL = usualWith(1);
const LOGIN = 'a whole login';

function usual(library: string, middleware: Middleware, users: number): Timed {
  const one = new Case(usualWith(users), library, middleware);
  const nextHeader = headerSource(Array.from({ length: users }, () => newNonce(middleware)));
  // http-auth scans all users and nonces for each request, and its nonces are live from their issue.
  const scans = library === 'http-auth' && users > 1;
  if (!scans) one.headers(users, nextHeader);
  return [one, () => one.headers(scans ? 1_000_000 / users : BATCH, nextHeader)];
}

/** http-auth refuses most of these, so they stand beside its time for the usual header. */
function odd(work: string, stem: string, sentName: string, more = ''): Timed {
  const one = new Case(work, OURS, ours(userFile(1, stem), { userhash: true }));
  const nonce = newNonce(one.middleware);
  let count = 0;
  return [one, () => one.headers(BATCH, () => authorization(`${stem}0`, nonce, ++count, sentName, more))];
}

/** A new instance for each batch, because http-auth keeps every nonce and slows with each. */
function fresh(work: string, library: string, make: () => Middleware, time: (one: Case) => number): Timed {
  const total = new Case(work, library, never);
  const round = (): number => {
    const times = Array.from({ length: 100 }, () => {
      const one = new Case(work, library, make());
      const each = time(one);
      total.accepted += one.accepted;
      total.refused += one.refused;
      return each;
    });
    return times.reduce((sum, each) => sum + each) / times.length;
  };
  return [total, round];
}

/** The limiter answers with promises, so each request is awaited. */
function throttled(file: string): Timed {
  const limiter = new RateLimiterMemory({ points: 5, duration: 60 });
  const one = new Case('the usual header, with throttle', OURS, ours(file, { throttle: { limiter } }));
  const nextHeader = headerSource([newNonce(one.middleware)]);
  const round = async (): Promise<number> => {
    const requests = Array.from({ length: BATCH / 4 }, () => request(nextHeader()));
    const start = performance.now();
    for (const req of requests) {
      const passed = await new Promise((resolve) => {
        const res = { setHeader: () => undefined, end: () => resolve(false) } as unknown as typeof response;
        one.middleware(req, res, (error) => resolve(!error));
      });
      one[passed ? 'accepted' : 'refused']++;
    }
    return ((performance.now() - start) * 1000) / requests.length;
  };
  return [one, round];
}

function floor(): Timed {
  const head = `${md5('user')}:${md5('a')}${md5('b')}:00000001:0123456789abcdef:auth:`;
  const batch = (): void => {
    for (let i = 0; i < BATCH; i++) md5(head + md5(`GET:${URI}`));
  };
  return [new Case('two bare MD5 calls', '', never), () => microseconds(batch) / BATCH];
}

export async function measureMiddleware(): Promise<Row[]> {
  const file = userFile(1);
  const all = Object.entries(await withRelease());
  const cases = [
    ...SIZES.flatMap((users) => all.map(([library, make]) => usual(library, make(userFile(users)), users))),
    odd('an unknown parameter', 'user', 'user0', ', extension="x"'),
    odd('userhash', 'user', md5(`user0:${REALM}`), ', userhash=true'),
    odd('an escape', 'LAB\\user', 'LAB\\\\user0'),
    odd('bytes outside ASCII', 'zoë', 'zoë0'),
    ...all.map(([library, make]) =>
      fresh(
        'a challenge',
        library,
        () => make(file),
        (one) => one.challenges(200),
      ),
    ),
    ...all.map(([library, make]) =>
      fresh(
        LOGIN,
        library,
        () => make(file),
        (one) => one.logins(20),
      ),
    ),
    floor(),
  ];
  await takeTurns(cases);
  // Afterwards, so that the figures above are those of a process in which `throttle` is off.
  const limited = throttled(file);
  await takeTurns([limited]);

  const results = [...cases, limited].map(([one]) => one);
  if (results.some(({ refused }) => refused > 0)) process.exitCode = 1;
  function speed(one: Case, library: string, work = one.work): number | undefined {
    const other = results.find((each) => each.library === library && each.work === work);
    return other && timeRatio(other, one);
  }
  return results.map((one) => ({
    work: one.work,
    library: one.library,
    accepted: one.accepted,
    refused: one.refused,
    µs: median(one.times),
    ...(one.library === OURS && {
      '× as fast as http-auth': speed(one, 'http-auth') ?? speed(one, 'http-auth', USUAL),
      '× passport-http': speed(one, 'passport-http') ?? '',
      '× the release': speed(one, RELEASE) ?? '',
      '× one user’s time': 1 / speed(one, OURS, USUAL)!,
    }),
  }));
}
