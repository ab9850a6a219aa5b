// Steps that may or may not wait. When none does, no promise is made.

/** A value, or a promise of it. */
export type MaybePromise<T> = T | PromiseLike<T>;

export function isThenable<T>(value: MaybePromise<T>): value is PromiseLike<T> {
  return typeof value === 'object' && typeof (value as PromiseLike<T> | null)?.then === 'function';
}

/**
 * Calls `step(context, value)` now, or when `value` resolves. Passing the context along saves a closure.
 * A step that every request takes is a `const`, because V8 allows for a module's `function` being reassigned.
 */
export function andThen<T, C, R>(
  value: MaybePromise<T>,
  step: (context: C, value: T) => MaybePromise<R>,
  context: C,
): MaybePromise<R> {
  return isThenable(value) ? later(value, step, context) : step(context, value);
}

async function later<T, C, R>(
  value: PromiseLike<T>,
  step: (context: C, value: T) => MaybePromise<R>,
  context: C,
): Promise<R> {
  return step(context, await value);
}

/** Settles as `promise` does, or as `onTimeout` does once `ms` have passed. */
export async function within<T>(ms: number, promise: PromiseLike<T>, onTimeout: () => T): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise((resolve) => (timer = setTimeout(resolve, ms)));
  try {
    return await Promise.race([promise, timeout.then(onTimeout)]);
  } finally {
    clearTimeout(timer);
  }
}
