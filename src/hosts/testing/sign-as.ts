// signAs(): a plug-in for superagent, and so for supertest.
import type { ClientRequest } from 'node:http';
import { checkKeys, checkStrings } from '../../support/arguments.js';
import { kindOf, ourError, usageError } from '../../support/errors.js';
import { type Challenge, answer, chooseQop, findChallenge } from './answer-challenge.js';

type Credentials = { username: string; password: string };
type Reply = { status: number; headers: Record<string, string | undefined> };

/** What we use of superagent's request. It emits 'request' for each try and redirect, once `req` has been made. */
interface Superagent {
  readonly url: string;
  readonly req: ClientRequest;
  on(event: 'request', listener: () => void): unknown;
  on(event: 'response' | 'redirect', listener: (reply: Reply) => void): unknown;
}

/**
 * Awaits `probe`, a request that gets a challenge, and gives a plug-in that signs requests as this user.
 *
 * @example
 * const mara = await signAs(request(app).get('/me'), { username: 'mara', password: 'secret' });
 * await request(app).post('/notes').send({ text: 'hi' }).use(mara).expect(201);
 */
export async function signAs(
  probe: PromiseLike<{ status: number; headers: object }>,
  credentials: Credentials,
): Promise<(request: object) => void> {
  const names = ['username', 'password'] as const;
  checkKeys('signAs: credentials', credentials, names);
  checkStrings('signAs', credentials, names);
  const login = new Login({ ...credentials }, challengeIn(await replyTo(probe)));
  return (request) => signEachTry(request as Superagent, login);
}

/** One user's current challenge, and the last count that was used with its nonce. */
class Login {
  readonly #credentials: Credentials;
  #challenge: Challenge;
  #count = 0;

  constructor(credentials: Credentials, challenge: Challenge) {
    this.#credentials = credentials;
    this.#challenge = challenge;
  }

  sign({ method, path }: ClientRequest): string {
    return answer(this.#challenge, { ...this.#credentials, method, uri: path, nc: ++this.#count });
  }

  /** Takes up a new nonce. One from another realm is ignored, because it would fail the requests that follow. */
  learnFrom({ headers }: Reply): void {
    const nonce = /\bnextnonce="([^"]+)"/.exec(headers['authentication-info'] ?? '')?.[1];
    const next = nonce ? { ...this.#challenge, nonce } : findChallenge(headers['www-authenticate']);
    if (next?.realm !== this.#challenge.realm || next.nonce === this.#challenge.nonce) return;
    this.#challenge = next;
    this.#count = 0;
  }
}

function signEachTry(request: Superagent, login: Login): void {
  let firstOrigin: string | undefined;
  let hasLeft = false;
  let ourHeader: string | undefined;

  request.on('request', () => {
    const { req, url } = request;
    const { origin } = new URL(url.startsWith('http') ? url : `http://${url}`);
    hasLeft ||= origin !== (firstOrigin ??= origin);
    // After a redirect, superagent repeats the last header, which may be ours. It drops that for another origin.
    const header = req.getHeader('authorization');
    if (hasLeft || (header !== undefined && header !== ourHeader)) return;
    if (req.headersSent) {
      const remedy = 'Use send() or attach(), or set a header from answerChallenge() first.';
      throw ourError('SETUP', `signAs: write() or pipe() has sent the request's headers unsigned. ${remedy}`);
    }
    req.setHeader('Authorization', (ourHeader = login.sign(req)));
  });

  const learn = (reply: Reply): void => void (hasLeft || login.learnFrom(reply));
  request.on('response', learn);
  request.on('redirect', learn);
}

async function replyTo(probe: unknown): Promise<Reply> {
  // Unlike supertest, superagent rejects on a 401, and puts the response into the error.
  const reply = await Promise.resolve(probe).catch((error: { response?: unknown }) => {
    if (error?.response) return error.response;
    throw error as Error;
  });
  if (kindOf((reply as Partial<Reply> | undefined)?.headers) === 'an object') return reply as Reply;
  const remedy = "Pass one for a guarded route, as in request(app).get('/me').";
  throw usageError('signAs: probe', 'a request from supertest or superagent', kindOf(reply), remedy);
}

function challengeIn({ status, headers }: Reply): Challenge {
  const challenge = findChallenge(headers['www-authenticate']);
  if (!challenge) {
    const remedy = 'Send it to a guarded route, with no login and no session cookie.';
    throw ourError('SETUP', `signAs: the probe got the status ${status} and no Digest challenge. ${remedy}`);
  }
  if (chooseQop(challenge.params.qop, false) === 'auth-int') {
    const remedy = 'Use answerChallenge(), and give it the exact body.';
    throw ourError(
      'SETUP',
      `signAs: the challenge offers only auth-int, and signAs() signs no body. ${remedy}`,
    );
  }
  return challenge;
}
