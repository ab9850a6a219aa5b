// What the app is told, and how it answers a refusal.
import type { DigestAuthOptions } from '../types.js';
import { type Given, checkFunction } from './checks.js';

export type CallbackOptions = Pick<DigestAuthOptions<object>, 'onSuccess' | 'onFailure' | 'respond'>;

export function callbackOptions(given: Given): CallbackOptions {
  return {
    onSuccess: checkFunction('onSuccess', given.onSuccess),
    onFailure: checkFunction('onFailure', given.onFailure),
    respond: checkFunction('respond', given.respond),
  };
}
