import { randomBytes } from 'node:crypto';
import { type Algorithm, findAlgorithm, hashHex } from '../../protocol/algorithms.js';
import { isDigest } from '../../protocol/authorization.js';
import { digestInput, hashPassword, hashUsername } from '../../protocol/digest.js';
import { type Params, parseParams } from '../../protocol/params.js';
import { fromWire, isAscii, quote, toWire } from '../../protocol/text.js';
import { checkKeys, checkStrings } from '../../support/arguments.js';
import { kindOf, show, usageError } from '../../support/errors.js';

/** The argument of `answerChallenge()`. */
export interface AnswerInput {
  /** The `WWW-Authenticate` or `Proxy-Authenticate` value. Of several Digest challenges, the first is answered. */
  challenge: string | readonly string[] | null | undefined;
  username: string;
  password: string;
  method: string;
  /** The request target, with its query. */
  uri: string;
  /** The exact body. Giving one chooses `auth-int` where the challenge offers it. */
  body?: string | Uint8Array | undefined;
  /** The count, which must differ for each answer to the same challenge. Default: `1`. */
  nc?: number | undefined;
}

export interface Challenge {
  readonly params: Params;
  readonly algorithm: Algorithm;
  readonly realm: string;
  readonly nonce: string;
}

/**
 * The `Authorization` value that answers a challenge.
 *
 * @example
 * const challenge = response.headers.get('www-authenticate');
 * const authorization = answerChallenge({ challenge, username: 'mara', password, method: 'GET', uri: '/me' });
 */
export function answerChallenge(input: AnswerInput): string {
  checkInput(input);
  const challenge = findChallenge(input.challenge);
  if (challenge) return answer(challenge, input);
  const remedy = "Pass the 'www-authenticate' header of a 401 response.";
  throw usageError(
    'answerChallenge: challenge',
    'a Digest challenge with a known algorithm',
    kindOf(input.challenge),
    remedy,
  );
}

export function answer(
  { params, algorithm, realm, nonce }: Challenge,
  input: Omit<AnswerInput, 'challenge'>,
): string {
  const { username, password, method, body, nc: count = 1 } = input;
  const { hash } = algorithm;
  const qop = chooseQop(params.qop, body !== undefined);
  const uri = toWire(input.uri);
  const nc = count.toString(16).padStart(8, '0');
  const cnonce = randomBytes(16).toString('hex');

  const ha1 = hashPassword(hash, username, fromWire(realm), password);
  const bodyHash = qop === 'auth-int' ? hashHex(hash, body ?? '') : undefined;
  const signed = { uri, nonce, qop, nc, cnonce, ascii: false };
  const response = hashHex(
    hash,
    digestInput(algorithm, { ha1, cnonce }, signed, { method: method.toUpperCase(), bodyHash }),
  );

  const hashed = params.userhash?.toLowerCase() === 'true';
  const fields = [
    nameParameter(hashed ? hashUsername(hash, username, fromWire(realm)) : username),
    `realm=${quote(realm)}, nonce=${quote(nonce)}, uri=${quote(uri)}`,
    `algorithm=${algorithm.name}, response="${response}"`,
  ];
  if (qop !== undefined) fields.push(`qop=${qop}, nc=${nc}, cnonce="${cnonce}"`);
  if (params.opaque !== undefined) fields.push(`opaque=${quote(params.opaque)}`);
  if (hashed) fields.push('userhash=true');
  return `Digest ${fields.join(', ')}`;
}

function checkInput(input: AnswerInput): void {
  const required = ['username', 'password', 'method', 'uri'] as const;
  const { body = '', nc = 1 } = checkKeys('answerChallenge: input', input, [
    'challenge',
    ...required,
    'body',
    'nc',
  ]);
  checkStrings('answerChallenge', input, required);
  if (typeof body !== 'string' && !(body instanceof Uint8Array)) {
    throw usageError(
      'answerChallenge: body',
      'text or bytes',
      kindOf(body),
      'Pass exactly what the request sends.',
    );
  }
  if (typeof nc !== 'number' || nc !== nc >>> 0) {
    throw usageError(
      'answerChallenge: nc',
      'a whole number below 2³²',
      show(nc),
      'Use 1, then 2, and so on.',
    );
  }
}

/** The first Digest challenge in a header whose algorithm we know. */
export function findChallenge(value: AnswerInput['challenge']): Challenge | undefined {
  // Clients join header lines with commas. A list item that does not start with "name=" starts a challenge.
  const items = String(value ?? '').match(/(?:"(?:\\.|[^"\\])*"|[^,"])+/g) ?? [];
  const joined = items
    .map((item) => (/^\s*[^\s=]+\s*=/.test(item) ? `,${item}` : `\n${item.trim()}`))
    .join('');
  for (const challenge of joined.split('\n').filter(isDigest)) {
    const params = parseParams(challenge, 'Digest'.length);
    if (typeof params === 'string') continue;
    const { realm, nonce } = params;
    const algorithm = findAlgorithm(params.algorithm ?? 'MD5');
    if (algorithm && realm !== undefined && nonce) return { params, algorithm, realm, nonce };
  }
  return undefined;
}

export function chooseQop(offer: string | undefined, hasBody: boolean): string | undefined {
  if (offer === undefined) return undefined;
  const offered = offer.toLowerCase().split(/\s*,\s*/);
  const qop = (hasBody ? ['auth-int', 'auth'] : ['auth', 'auth-int']).find((name) => offered.includes(name));
  if (qop) return qop;
  throw usageError(
    "answerChallenge: the challenge's qop",
    'auth or auth-int',
    show(offer),
    'Check the server.',
  );
}

function nameParameter(name: string): string {
  if (isAscii(name)) return `username=${quote(name)}`;
  const encoded = encodeURIComponent(name).replace(
    /['()*]/g,
    (char) => `%${char.charCodeAt(0).toString(16)}`,
  );
  return `username*=UTF-8''${encoded}`;
}
