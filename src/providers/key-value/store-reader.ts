// Reads one key from a store, and tells a missing key from a failure. A failure must not look like a missing user,
// because the next provider is then asked, and may hold an old password.
import { type MaybePromise, isThenable } from '../../support/async.js';
import { Breaker } from '../../support/deadline.js';
import { storeFailed } from '../../support/errors.js';

/** Anything with `get(key)`, sync or async, whose values are text or bytes. */
export interface KeyValueStore {
  get(key: string): unknown;
}

interface Emitter {
  on(event: 'error', listener: (error: unknown) => void): unknown;
  off(event: 'error', listener: (error: unknown) => void): unknown;
}

/** A store that may be a Keyv, whose `store` is its adapter. */
type MaybeKeyv = KeyValueStore & { store?: unknown; throwOnErrors?: unknown; opts?: unknown };

const WHO = 'keyValue: the store';
/** The lowest limit that LMDB may have on the length of a key. */
const LONG_KEY_BYTES = 511;
const TOO_LONG = /does not fit|key.* (?:size|too (?:big|large|long))|BAD_VALSIZE/i;

export function storeReader(given: MaybeKeyv): (key: string) => MaybePromise<unknown> {
  // Keyv 5 drops errors unless throwOnErrors is set. We set it on an object that inherits from the app's Keyv,
  // so that the app's own calls behave as before.
  const dropsErrors = given.throwOnErrors === false && given.opts !== undefined && given.store !== undefined;
  const store = dropsErrors
    ? (Object.create(given, { throwOnErrors: { value: true } }) as KeyValueStore)
    : given;
  // Keyv 6 and Keyv's adapters answer "not there", and report the error as an event.
  const events = new ErrorEvents([given, given.store].filter(isOfKeyv));
  const breaker = new Breaker(WHO);

  async function settle(key: string, pending: PromiseLike<unknown>, errors: unknown[]): Promise<unknown> {
    try {
      const value = await pending;
      if ((value === undefined || value === null) && errors.length > 0)
        throw storeFailed(`${WHO} failed`, errors[0]);
      return value;
    } catch (error) {
      return unlessAbsent(key, error);
    } finally {
      events.stop(errors);
    }
  }

  return (key) => {
    const errors = events.start();
    let value;
    try {
      value = breaker.ask(() => store.get(key));
    } catch (error) {
      value = unlessAbsent(key, error);
    } finally {
      if (!isThenable(value)) events.stop(errors);
    }
    return isThenable(value) ? settle(key, value, errors) : value;
  };
}

/**
 * Throws the error again, unless it only means that the key is missing. Level before version 9 throws for a missing
 * key, and LMDB for one that is too long to be there.
 */
function unlessAbsent(key: string, error: unknown): undefined {
  const { code, notFound, message } = (error ?? {}) as Record<string, unknown>;
  if (code === 'LEVEL_NOT_FOUND' || notFound === true) return undefined;
  if (Buffer.byteLength(key) > LONG_KEY_BYTES && TOO_LONG.test(String(message).replace(key, '')))
    return undefined;
  throw error;
}

/** Keyv and its adapters have a namespace. Other stores may have an on() that does something else. */
function isOfKeyv(value: unknown): value is Emitter {
  const emitter = value as Partial<Emitter> | null | undefined;
  return typeof emitter?.on === 'function' && typeof emitter.off === 'function' && 'namespace' in emitter;
}

/**
 * Collects a store's 'error' events during a read. It listens at no other time, so that it hides no error from the app.
 */
class ErrorEvents {
  readonly #emitters: Emitter[];
  readonly #reads = new Set<unknown[]>();
  readonly #listener = (error: unknown): void => this.#reads.forEach((errors) => (errors[0] ??= error));

  constructor(emitters: Emitter[]) {
    this.#emitters = emitters;
  }

  /** Gives a list that gains the first error until `stop`. */
  start(): unknown[] {
    if (this.#reads.size === 0) for (const emitter of this.#emitters) emitter.on('error', this.#listener);
    const errors: unknown[] = [];
    this.#reads.add(errors);
    return errors;
  }

  stop(errors: unknown[]): void {
    this.#reads.delete(errors);
    if (this.#reads.size === 0) for (const emitter of this.#emitters) emitter.off('error', this.#listener);
  }
}
