// Checks the options of digestAuth() once, and resolves them into what the verifier needs.
import { checkKeys } from '../support/checks.js';
import { type AccessOptions, accessOptions } from './access.js';
import { type CallbackOptions, callbackOptions } from './callbacks.js';
import type { Given } from './checks.js';
import { type NonceOptions, nonceOptions } from './nonces.js';
import { type OfferOptions, offerOptions } from './offer.js';
import { type RequestOptions, requestOptions } from './request.js';
import { type UserOptions, userOptions } from './users.js';

export type Config = OfferOptions &
  NonceOptions &
  RequestOptions &
  AccessOptions &
  CallbackOptions &
  UserOptions;

// prettier-ignore
const NAMES: readonly (keyof Given)[] = [
  'realm', 'provider', 'domain', 'qop', 'algorithm', 'nonceLifetime', 'nonceFormat', 'ncCheck', 'store', 'secret',
  'queryStringHack', 'require', 'groupFile', 'allowFrom', 'satisfy', 'skip', 'requestUri', 'userhash', 'authInfo',
  'opaque', 'proxy', 'bodyLimit', 'onSuccess', 'onFailure', 'respond', 'charset', 'basic', 'throttle', 'bodyMemory',
  'only', 'except', 'sharedCache',
];

export function resolveOptions(options: unknown): Config {
  const given = checkKeys('digestAuth: options', options, NAMES);
  const offer = offerOptions(given);
  return {
    ...offer,
    ...nonceOptions(given, offer.realm),
    ...requestOptions(given),
    ...accessOptions(given),
    ...callbackOptions(given),
    // Last, so that a wrong option is reported before any file is read.
    ...userOptions(given, offer),
  };
}
