// Checks the options of digestAuth() once, and resolves them into what the verifier needs.
import type { GuessLimit } from '../access/throttle/index.js';
import { checkKeys } from '../support/arguments.js';
import type { FromRequest } from '../support/callbacks.js';
import { misuse } from '../support/errors.js';
import { type CallbackOptions, callbackOptions } from './callbacks.js';
import { NAMES, type RawOptions, checkFunction } from './raw-options.js';
import { type RequestOptions, requestOptions } from './request.js';
import { type Site, resolveSite } from './locations/index.js';
import { checkThrottle } from './throttle.js';

/** What belongs to the whole instance. A request's logins and rules come from `demandsOn()`. */
export interface Config extends RequestOptions, CallbackOptions, Site {
  readonly skip: FromRequest<unknown> | undefined;
  readonly throttle: GuessLimit | undefined;
  /** Whether an option, at any location, goes by the client's address. */
  readonly needsAddress: boolean;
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
  const given = checkKeys('digestAuth: options', options, NAMES, ELSEWHERE);
  // Locations start from a copy of these, which must hold what a getter or a prototype gives too.
  const raw: RawOptions = Object.fromEntries(NAMES.map((name) => [name, given[name]]));
  const throttle = checkThrottle(raw.throttle);
  const own = {
    throttle,
    skip: checkFunction<Config['skip']>('skip', raw.skip),
    ...requestOptions(raw),
    ...callbackOptions(raw),
  };
  // Last, because it reads the files.
  const site = resolveSite(raw);
  return { ...own, ...site, needsAddress: throttle?.byAddress || site.hasAllowFrom };
}

function isRequest(value: unknown): boolean {
  return typeof value === 'object' && value !== null && 'method' in value && 'headers' in value;
}
