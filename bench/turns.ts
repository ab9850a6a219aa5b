// Cases that take turns in one process, so that all meet the same noise.
import {
  FakeResponse,
  type RequestLine,
  authorization,
  lastChallenge,
  never,
  nonceIn,
  request,
  response,
} from './client.js';
import type { Middleware } from './libraries.js';
import { median, microseconds } from './measure.js';

const ROUNDS = 21;
const WARM_UP_ROUNDS = 2;
export const BATCH = 20_000;
/** A server's requests are freshly parsed and die young. */
const AT_A_TIME = 100;

/** One library at one kind of work. Each method gives microseconds for one request. */
export class Case {
  readonly times: number[] = [];
  accepted = 0;
  refused = 0;

  constructor(
    readonly work: string,
    readonly library: string,
    readonly middleware: Middleware,
  ) {}

  headers(length: number, nextHeader: () => string, line?: RequestLine): number {
    const before = this.accepted;
    const next = (error?: unknown): number => (this.accepted += error ? 0 : 1);
    let time = 0;
    for (let left = length; left > 0; left -= AT_A_TIME) {
      const requests = Array.from({ length: Math.min(left, AT_A_TIME) }, () => request(nextHeader(), line));
      const responses = requests.map(() => new FakeResponse() as unknown as typeof response);
      time += microseconds(() => requests.forEach((req, i) => this.middleware(req, responses[i]!, next)));
    }
    this.refused += length - (this.accepted - before);
    return time / length;
  }

  challenges(length: number, keep?: string[]): number {
    const time = microseconds(() => {
      for (let i = 0; i < length; i++) {
        this.middleware(request(), response, never);
        keep?.push(lastChallenge());
      }
    });
    return time / length;
  }

  /** All clients fetch a challenge, and then each answers its own. */
  logins(clients: number): number {
    const offers: string[] = [];
    return (
      this.challenges(clients, offers) +
      this.headers(clients, () => authorization('user0', nonceIn(offers.pop()!), 1))
    );
  }
}

export type Timed = [Case, () => number | Promise<number>];

export async function takeTurns(cases: Timed[]): Promise<void> {
  for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
    for (const [one, time] of cases) {
      const each = await time();
      if (round >= 0) one.times.push(each);
    }
  }
}

/** How many times as long `one` takes, round by round. */
export const timeRatio = (one: Case, other: Case): number =>
  median(one.times.map((time, round) => time / other.times[round]!));
