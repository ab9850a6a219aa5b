// The limit on wrong guesses.
import { type GuessLimit, guessLimit } from '../access/guess-limit.js';
import type { Limiter } from '../access/throttle.js';
import { checkKeys } from '../support/checks.js';
import { kindOf } from '../support/errors.js';
import { checkTextCallback, wrong } from './checks.js';

export function checkThrottle(option: unknown): GuessLimit | undefined {
  if (option === undefined) return undefined;
  if (isLimiter(option))
    throw wrong('throttle', '{ limiter, key? }', 'a limiter', 'Use throttle: { limiter }.');
  const { limiter, key } = checkKeys('digestAuth: throttle', option, ['limiter', 'key']);
  if (!isLimiter(limiter)) {
    const remedy = "Use new RateLimiterMemory({ points: 5, duration: 60 }) from 'rate-limiter-flexible'.";
    throw wrong('throttle.limiter', 'a limiter with get() and consume()', kindOf(limiter), remedy);
  }
  return guessLimit(limiter, checkTextCallback('throttle.key', key));
}

function isLimiter(value: unknown): value is Limiter {
  const limiter = value as Partial<Limiter> | null | undefined;
  return typeof limiter?.get === 'function' && typeof limiter.consume === 'function';
}
