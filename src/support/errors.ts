import { types } from 'node:util';

/** What follows `DIGEST_AUTH_` in an error's `code`. docs/reference.md explains each. */
export type Code =
  | 'INVALID_ARGUMENT'
  | 'INVALID_RESULT'
  | 'SETUP'
  | 'BAD_FILE'
  | 'FILE_LOCKED'
  | 'STORE_UNAVAILABLE'
  | 'STORE_FAILED'
  | 'STORE_CLOSED'
  | 'UPLOAD_ABORTED';

/** The errors whose message we wrote, and so may log. Any other error may hold a password. */
const ourErrors = new WeakSet<Error>();

export const isOurError = (error: Error): boolean => ourErrors.has(error);

export function withCode<E extends Error>(code: string, error: E): E {
  ourErrors.add(error);
  return Object.assign(error, { code });
}

export function ourError(code: Code, message: string, options?: ErrorOptions): Error {
  return withCode(`DIGEST_AUTH_${code}`, new Error(message, options));
}

export function ourTypeError(code: Code, message: string): TypeError {
  return withCode(`DIGEST_AUTH_${code}`, new TypeError(message));
}

/** Wraps a store's error. It has no `cause`, because ioredis 5 attaches the failed command, which may be AUTH. */
export function storeFailed(who: string, thrown: unknown): Error {
  const { message, constructor } = toError(thrown);
  return Object.assign(new Error(`${who}: ${message || constructor.name}`), {
    code: 'DIGEST_AUTH_STORE_FAILED',
  });
}

/**
 * Makes a real Error of anything thrown. Express would serve the request after `next(undefined)` or `next('route')`.
 */
export function toError(thrown: unknown): Error {
  if (thrown instanceof Error || types.isNativeError(thrown)) return thrown;
  return ourError('INVALID_RESULT', `digestAuth: a callback failed with ${kindOf(thrown)}, not an Error.`, {
    cause: thrown,
  });
}

/** Names the kind of a value, such as "a string", for a message. Use it for a value that may hold a secret. */
export function kindOf(value: unknown): string {
  if (value === undefined || value === null) return String(value);
  if (Array.isArray(value)) return value.length === 0 ? 'an empty list' : 'a list';
  if (value instanceof Promise) return 'a promise';
  if (value === '') return 'an empty string';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}

/** Quotes a value for a message. It must not be a secret. The content of an object is never shown. */
export function show(value: unknown): string {
  if (typeof value === 'string')
    return JSON.stringify(value.length > 200 ? `${value.slice(0, 200)}…` : value);
  return typeof value === 'number' || typeof value === 'boolean' ? String(value) : kindOf(value);
}

/** An error for a wrong argument. `subject` is as in `digestAuth: realm`, and `got` comes from `show` or `kindOf`. */
export function usageError(
  subject: string,
  expected: string,
  got: string,
  remedy: string,
  code: Code = 'INVALID_ARGUMENT',
): TypeError {
  return ourTypeError(code, `${subject} must be ${expected}, got ${got}. ${remedy}`);
}
