// Checks the options of digestAuth() once, and resolves them into what the verifier needs.
import type { GuessLimit } from '../access/guess-limit.js';
import { checkKeys } from '../support/arguments.js';
import type { FromRequest } from '../support/callbacks.js';
import { misuse } from '../support/errors.js';
import { type CallbackOptions, callbackOptions } from './callbacks.js';
import { NAMES, type RawOptions, checkFunction } from './raw-options.js';
import { type RequestOptions, requestOptions } from './request.js';
import { type Site, resolveSite } from './site.js';
import { checkThrottle } from './throttle.js';

/** What belongs to the whole instance. A request's logins and rules come from `demandsOn()`. */
export interface Config extends RequestOptions, CallbackOptions, Site {
  readonly skip: FromRequest<unknown> | undefined;
  readonly throttle: GuessLimit | undefined;
  /** Whether an option, at any location, goes by the client's address, and by whether it uses TLS. */
  readonly needsAddress: boolean;
  readonly needsTls: boolean;
}

/** What our options are called in http-auth, express-basic-auth and Apache. */
const ELSEWHERE = {
  provider: ['file', 'users', 'userFile', 'authorizer', 'AuthUserFile', 'AuthDBMUserFile'],
  realm: ['AuthName'],
  groupFile: ['AuthGroupFile'],
  respond: ['msg401', 'msg407', 'contentType', 'unauthorizedResponse'],
};

export function resolveOptions(options: unknown): Config {
  if (isRequest(options)) {
    const remedy = 'Call it with options: app.use(digestAuth({ realm, provider })), not app.use(digestAuth).';
    throw misuse('digestAuth: options', 'an object with realm and provider', 'a request', remedy);
  }
  const raw = checkKeys('digestAuth: options', options, NAMES, ELSEWHERE);
  const throttle = checkThrottle(raw.throttle);
  const levels = [raw, ...Object.values((raw.locations ?? {}) as Record<string, unknown>)] as (
    RawOptions | undefined
  )[];
  return {
    throttle,
    skip: checkFunction('skip', raw.skip),
    needsAddress: throttle?.byAddress || levels.some((level) => level?.allowFrom !== undefined),
    needsTls: levels.some((level) => level?.basic === true),
    ...requestOptions(raw),
    ...callbackOptions(raw),
    // Last, because it reads the files.
    ...resolveSite(raw),
  };
}

function isRequest(value: unknown): boolean {
  return typeof value === 'object' && value !== null && 'method' in value && 'headers' in value;
}
