// Ways to call the app's callbacks. `name` is the name of the option that holds the callback, for an error message.
import { isThenable } from './async.js';
import { kindOf, usageError } from './errors.js';

export type FromRequest<T> = (req: object, username?: string) => T;

/** Calls a callback that must be synchronous, and throws if it gives a promise. */
export function callNow(
  name: string,
  callback: FromRequest<unknown>,
  ...args: Parameters<typeof callback>
): unknown {
  const result = callback(...args);
  if (!isThenable(result)) return result;
  result.then(undefined, () => undefined);
  throw usageError(
    `digestAuth: ${name}`,
    'synchronous',
    'a promise',
    'Do the asynchronous work in an earlier middleware.',
    'INVALID_RESULT',
  );
}

/** Wraps a callback so that it throws unless its result is a string. */
export function givingText(name: string, callback: FromRequest<unknown>): FromRequest<string> {
  return (...args) => {
    const text = callNow(name, callback, ...args);
    if (typeof text === 'string') return text;
    throw usageError(
      `digestAuth: the result of ${name}`,
      'a string',
      kindOf(text),
      'Return one for every request.',
      'INVALID_RESULT',
    );
  };
}

/**
 * Calls the app's middleware. Only its first call of `next` counts, and none after it has thrown or rejected. Any other
 * call goes to `onLateNext`.
 */
export function callWithNext(
  middleware: (next: (error?: unknown) => void) => unknown,
  next: (error?: unknown) => void,
  onError: (error: unknown, hasHandedOn: boolean) => void,
  onLateNext?: (error?: unknown) => void,
): void {
  let isOver = false;
  let inNext = false;
  function fail(error: unknown): void {
    const hasHandedOn = isOver;
    isOver = true;
    onError(error, hasHandedOn);
  }

  try {
    const result = middleware((...args) => {
      if (isOver) return onLateNext?.(...args);
      isOver = inNext = true;
      next(...args);
      inNext = false;
    });
    if (isThenable(result)) result.then(undefined, fail);
  } catch (error) {
    // What the app throws from next() is not ours to catch.
    if (inNext) throw error;
    fail(error);
  }
}
