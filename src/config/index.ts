// Checks the options of digestAuth() once, and resolves them into what the verifier needs.
import type { BodyRoom } from '../request/held-body.js';
import { checkKeys, checkSize } from '../support/arguments.js';
import { usageError } from '../support/errors.js';
import type { Config } from '../verifier/config.js';
import { resolveAccess } from './locations/index.js';
import { NAMES, type RawOptions, checkFunction, checkTextCallback } from './raw-options.js';
import { checkThrottle } from './throttle.js';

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
    throw usageError('digestAuth: options', 'an object with realm and provider', 'a request', remedy);
  }
  const given = checkKeys('digestAuth: options', options, NAMES, ELSEWHERE);
  // Locations inherit by copying these options, so any that come from a getter or a prototype are read out here.
  const raw: RawOptions = Object.fromEntries(NAMES.map((name) => [name, given[name]]));
  const throttle = checkThrottle(raw.throttle);
  const own = {
    throttle,
    skip: checkFunction<Config['skip']>('skip', raw.skip),
    identify: checkFunction<Config['identify']>('identify', raw.identify),
    identities: new WeakMap(),
    bodyRoom: checkBodyRoom(raw),
    requestUri: checkTextCallback('requestUri', raw.requestUri),
    onSuccess: checkFunction<Config['onSuccess']>('onSuccess', raw.onSuccess),
    onFailure: checkFunction<Config['onFailure']>('onFailure', raw.onFailure),
    respond: checkFunction<Config['respond']>('respond', raw.respond),
  };
  // This comes last because it reads the files, and a wrong option should be reported first.
  const access = resolveAccess(raw);
  return { ...own, ...access, needsAddress: throttle?.byAddress || access.hasAllowFrom };
}

function checkBodyRoom({ bodyLimit = '1M', bodyMemory }: RawOptions): BodyRoom {
  const limit = checkSize('digestAuth: bodyLimit', bodyLimit);
  return {
    limit,
    free: bodyMemory === undefined ? 64 * limit : checkSize('digestAuth: bodyMemory', bodyMemory),
  };
}

function isRequest(value: unknown): boolean {
  return typeof value === 'object' && value !== null && 'method' in value && 'headers' in value;
}
