// Code that reads like `async` code, but makes no promise unless something waits.

/** A value, or a promise of it. */
export type MaybePromise<T> = T | PromiseLike<T>;

/** A generator that uses `yield* wait(value)` in place of `await value`. */
export type Steps<T> = Generator<PromiseLike<unknown>, T, unknown>;

export function isThenable<T>(value: MaybePromise<T>): value is PromiseLike<T> {
  return typeof value === 'object' && typeof (value as PromiseLike<T> | null)?.then === 'function';
}

/** What `yield*` takes. */
export type Waiting<T> = Iterable<PromiseLike<unknown>, T, unknown>;

export function wait<T>(value: MaybePromise<T>): Waiting<T> {
  return isThenable(value) ? later(value) : new Ready(value);
}

function* later<T>(promise: PromiseLike<T>): Steps<T> {
  return (yield promise) as T;
}

/** An iterator that has ended with `value`. It costs less than a generator that does the same. */
class Ready<T> {
  readonly done = true;
  readonly value: T;

  constructor(value: T) {
    this.value = value;
  }

  [Symbol.iterator](): this {
    return this;
  }

  next(): this {
    return this;
  }
}

/** Gives the result at once if no step waited, and otherwise a promise of it. */
export function run<T>(steps: Steps<T>, step = steps.next()): MaybePromise<T> {
  if (step.done) return step.value;
  return Promise.resolve(step.value).then(
    (value) => run(steps, steps.next(value)),
    (error) => run(steps, steps.throw(error)),
  );
}

/** Settles as `promise` does, or as `onTimeout` does once `ms` have passed. */
export function within<T>(
  ms: number,
  promise: PromiseLike<T>,
  onTimeout: () => T | PromiseLike<T>,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(Promise.resolve().then(onTimeout)), ms);
    Promise.resolve(promise).then(
      (value) => (clearTimeout(timer), resolve(value)),
      (error: Error) => (clearTimeout(timer), reject(error)),
    );
  });
}
