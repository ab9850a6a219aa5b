// Checks the `throttle` option. It throws for a limiter whose settings would let guesses through, or block for ever.
import { type GuessLimit, guessLimit } from '../access/throttle/index.js';
import { type Layer, innerOf, isLimiter, layersOf } from '../access/throttle/rate-limiter-flexible.js';
import { checkKeys } from '../support/arguments.js';
import { DEADLINE_MS } from '../support/deadline.js';
import { kindOf } from '../support/errors.js';
import { checkTextCallback, optionError } from './raw-options.js';

/** The longest delay of Node's timers, in seconds. A longer one fires at once. */
const LONGEST_TIMER_S = Math.floor(2 ** 31 / 1000);

export function checkThrottle(option: unknown): GuessLimit | undefined {
  if (option === undefined) return undefined;
  if (isLimiter(option))
    throw optionError('throttle', '{ limiter, key? }', 'a limiter', 'Use throttle: { limiter }.');
  const { limiter, key } = checkKeys('digestAuth: throttle', option, ['limiter', 'key']);
  if (!isLimiter(limiter)) {
    const remedy =
      "Use new RateLimiterMemory({ points: 5, duration: 60 }) from 'rate-limiter-flexible'. " +
      'RateLimiterUnion and RateLimiterQueue have no get(): use one limiter with a blockDuration.';
    throw optionError('throttle.limiter', 'a limiter with get() and consume()', kindOf(limiter), remedy);
  }
  for (const layer of layersOf(limiter)) if (!innerOf(layer)) checkSettings(layer);
  return guessLimit(limiter, checkTextCallback('throttle.key', key));
}

function checkSettings(limiter: Layer): void {
  const { points = 1, duration = 0, blockDuration = 0, execEvenlyMinDelayMs = 0 } = limiter;
  if (points < 1) {
    throw optionError('throttle.limiter', 'a limiter with points', `points: ${points}`, 'Use 1 or more.');
  }
  const longestDelay = Math.max(duration * 500, points * execEvenlyMinDelayMs);
  if (duration > 0 && limiter.execEvenly && longestDelay >= DEADLINE_MS) {
    const remedy = 'Leave it out, and use blockDuration to slow a guesser down.';
    throw optionError(
      'throttle.limiter',
      'a limiter that answers within 2 s',
      'one that execEvenly delays',
      remedy,
    );
  }
  const longest = Math.max(duration, blockDuration);
  if (longest > 0 && isEtcd(limiter)) {
    const remedy =
      'It ignores expiry, so a block would never end. Use a limiter on another store, such as Redis.';
    throw optionError('throttle.limiter', 'a limiter whose points come back', 'a RateLimiterEtcd', remedy);
  }
  if (longest > LONGEST_TIMER_S && /^RateLimiter(Memory|Cluster)$/.test(limiter.constructor?.name)) {
    const remedy = 'It would forget each guess at once. Use 24 days or less, or a limiter on a store.';
    throw optionError(
      'throttle.limiter',
      "a limiter within the range of Node's timers",
      `one of ${longest} s`,
      remedy,
    );
  }
}

function isEtcd(object: object | null): boolean {
  if (!object) return false;
  return (
    /^RateLimiterEtcd/.test(object.constructor?.name) ||
    isEtcd(Object.getPrototypeOf(object) as object | null)
  );
}
