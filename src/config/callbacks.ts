// What the app is told, and how it answers a refusal.
import type { DigestAuthOptions } from '../types.js';
import { type RawOptions, checkFunction } from './raw-options.js';

export type CallbackOptions = Pick<DigestAuthOptions<object>, 'onSuccess' | 'onFailure' | 'respond'>;

export function callbackOptions(raw: RawOptions): CallbackOptions {
  return {
    onSuccess: checkFunction('onSuccess', raw.onSuccess),
    onFailure: checkFunction('onFailure', raw.onFailure),
    respond: checkFunction('respond', raw.respond),
  };
}
