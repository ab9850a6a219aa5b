// The limit on wrong guesses.
import { networkOf } from '../access/addresses.js';
import { type Limiter, Throttle } from '../access/throttle.js';
import type { View } from '../hosts/view.js';
import { hashHex } from '../protocol/algorithms.js';
import { checkKeys } from '../support/checks.js';
import { kindOf } from '../support/errors.js';
import { checkTextCallback, wrong } from './checks.js';

/** The account once it is known, so that a name's spellings share one key. Until then, what the client sent. */
interface Named {
  readonly username: string;
}

/** Both methods give the seconds to wait if the client is blocked. */
export interface GuessLimit {
  readonly byAddress: boolean;
  blocked(request: View, who: Named): Promise<number | undefined>;
  settle(request: View, who: Named, right: boolean): Promise<number | undefined>;
}

/** A key may hold a name, which a stranger can make 16 KiB long. */
const LONGEST_KEY = 128;

/** Instances that share a limiter share the order of their guesses too. */
const throttles = new WeakMap<Limiter, Throttle>();

export function checkThrottle(option: unknown): GuessLimit | undefined {
  if (option === undefined) return undefined;
  if (isLimiter(option))
    throw wrong('throttle', '{ limiter, key? }', 'a limiter', 'Use throttle: { limiter }.');
  const { limiter, key } = checkKeys('digestAuth: throttle', option, ['limiter', 'key']);
  if (!isLimiter(limiter)) {
    const remedy = "Use new RateLimiterMemory({ points: 5, duration: 60 }) from 'rate-limiter-flexible'.";
    throw wrong('throttle.limiter', 'a limiter with get() and consume()', kindOf(limiter), remedy);
  }
  const ownKey = checkTextCallback('throttle.key', key);
  const throttle = throttles.get(limiter) ?? new Throttle(limiter);
  throttles.set(limiter, throttle);

  function keyOf(request: View, { username }: Named): string {
    const text = ownKey ? ownKey(request.original, username) : networkOf(request.address());
    if (text === undefined) {
      throw new Error(
        "digestAuth: throttle needs the client's IP address, and this request has none. Set throttle.key.",
      );
    }
    return text.length > LONGEST_KEY ? hashHex('SHA-256', text) : text;
  }
  return {
    byAddress: !ownKey,
    blocked: (request, who) => throttle.blocked(keyOf(request, who)),
    settle: (request, who, right) => throttle.settle(keyOf(request, who), right),
  };
}

function isLimiter(value: unknown): value is Limiter {
  const limiter = value as Partial<Limiter> | null | undefined;
  return typeof limiter?.get === 'function' && typeof limiter.consume === 'function';
}
