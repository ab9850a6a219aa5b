// Checks the options of digestAuth() once, and resolves them into what the verifier needs.
import { checkKeys } from '../support/arguments.js';
import { misuse } from '../support/errors.js';
import { type AccessOptions, accessOptions } from './access.js';
import { auditUsers } from './audit.js';
import { type CallbackOptions, callbackOptions } from './callbacks.js';
import { type NonceOptions, nonceOptions } from './nonces.js';
import { type OfferOptions, offerOptions } from './offer.js';
import type { RawOptions } from './raw-options.js';
import { type RequestOptions, requestOptions } from './request.js';
import { type UserOptions, userOptions } from './users.js';

export type Config = OfferOptions &
  NonceOptions &
  RequestOptions &
  AccessOptions &
  CallbackOptions &
  UserOptions & {
    /** Warns if a changed file has users who lack a hash. */
    readonly auditHashes: () => void;
  };

// prettier-ignore
const NAMES: readonly (keyof RawOptions)[] = [
  'realm', 'provider', 'domain', 'qop', 'algorithm', 'nonceLifetime', 'nonceFormat', 'ncCheck', 'store', 'secret',
  'queryStringHack', 'require', 'groupFile', 'allowFrom', 'satisfy', 'skip', 'requestUri', 'userhash', 'authInfo',
  'opaque', 'proxy', 'bodyLimit', 'onSuccess', 'onFailure', 'respond', 'charset', 'basic', 'throttle', 'bodyMemory',
  'only', 'except', 'sharedCache',
];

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
  const offer = offerOptions(raw);
  const config = {
    ...offer,
    ...nonceOptions(raw, offer.realm),
    ...requestOptions(raw),
    ...accessOptions(raw),
    ...callbackOptions(raw),
    // Last, so that a wrong option is reported before any file is read.
    ...userOptions(raw),
  };
  return { ...config, auditHashes: auditUsers(config) };
}

function isRequest(value: unknown): boolean {
  return typeof value === 'object' && value !== null && 'method' in value && 'headers' in value;
}
