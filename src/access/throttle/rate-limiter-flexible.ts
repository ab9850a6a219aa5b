// The adapter for the rate-limiter-flexible package. A wrong guess calls its consume(), which refuses if the key is
// blocked in the store, in an insurance limiter, in memory or on a black list. A right guess calls get(), which looks
// only at the store. So we check the other three ourselves. Otherwise a blocked client could tell when its guess is
// right.
import { within } from '../../support/async.js';
import { ourTypeError } from '../../support/errors.js';

/** The part of a rate-limiter-flexible limiter that `throttle` uses. */
export interface Limiter {
  get(key: string): PromiseLike<LimiterPoints | null>;
  consume(key: string, points?: number): PromiseLike<LimiterPoints>;
  readonly blockDuration?: number;
}

/** The part of its answers that `throttle` uses. */
export interface LimiterPoints {
  readonly remainingPoints: number;
  readonly msBeforeNext: number;
}

/** A limiter or a wrapper around one, with the members that only some of them have. */
export interface Layer extends Limiter {
  readonly limiter?: Layer;
  readonly insuranceLimiter?: Layer;
  readonly points?: number;
  readonly duration?: number;
  readonly execEvenly?: boolean;
  readonly execEvenlyMinDelayMs?: number;
  readonly blockOnConsumed?: number;
  readonly inMemoryBlockOnConsumed?: number;
  readonly inMemoryBlockDuration?: number;
  block?(key: string, seconds: number): PromiseLike<unknown>;
  getKey?(key: string): string;
  getInMemoryBlockMsBeforeExpire?(fullKey: string): number;
  isWhiteListedSomewhere?(key: string): boolean;
  isBlackListedSomewhere?(key: string): boolean;
  /** In a BurstyRateLimiter, the limiter whose points are used first. */
  readonly _rateLimiter?: Layer;
}

/** What the limiter says of one key. */
export interface Standing {
  readonly left: number;
  /** Whether the limiter refused the point that was asked for. */
  readonly over: boolean;
  /** Seconds, or Infinity for a block with no end. */
  readonly retryAfter: number;
}

const FREE: Standing = { left: Infinity, over: false, retryAfter: 0 };
const FOR_EVER = -1;
const INSURANCE_PATIENCE_MS = 500;

export function isLimiter(value: unknown): value is Layer {
  const limiter = value as Partial<Limiter> | null | undefined;
  return typeof limiter?.get === 'function' && typeof limiter.consume === 'function';
}

export function innerOf(layer: Layer): Layer | undefined {
  const inner = layer.limiter ?? layer._rateLimiter;
  return isLimiter(inner) ? inner : undefined;
}

/** The limiter, all that it wraps, and their insurance limiters. */
export function layersOf(layer: Layer | undefined): Layer[] {
  return layer ? [layer, ...layersOf(innerOf(layer)), ...layersOf(layer.insuranceLimiter)] : [];
}

/** Reads a key's points. It writes nothing, so that a right login does not start the limiter's time window. */
export async function read(limiter: Layer, key: string): Promise<Standing> {
  // A BurstyRateLimiter tells neither how many burst points are left, nor when its block ends.
  const points = await (limiter._rateLimiter ?? limiter).get(key);
  return withUnseen(points === null ? FREE : toStanding(points, false), limiter, key);
}

export async function consume(limiter: Layer, key: string, points: number): Promise<Standing> {
  try {
    return toStanding(await (limiter._rateLimiter ?? limiter).consume(key, points), false);
  } catch (refusal) {
    // Over the limit, it rejects with the points in place of an Error.
    if (refusal instanceof Error) throw refusal;
    return toStanding(refusal, true);
  }
}

/** Adds the blocks that get() does not show. */
export async function withUnseen(seen: Standing, layer: Layer, key: string): Promise<Standing> {
  if (layer.isWhiteListedSomewhere?.(key)) return seen;
  const ms = layer.isBlackListedSomewhere?.(key)
    ? FOR_EVER
    : layer.getInMemoryBlockMsBeforeExpire?.(layer.getKey!(key));
  let standing = ms ? worse(seen, toStanding({ remainingPoints: 0, msBeforeNext: ms }, false)) : seen;

  if (layer.insuranceLimiter) {
    // An insurance limiter that is down must not stop logins while the main limiter works.
    const insured = read(layer.insuranceLimiter, key).catch(() => FREE);
    standing = worse(standing, await within(INSURANCE_PATIENCE_MS, insured, () => FREE));
  }
  const inner = innerOf(layer);
  return inner ? withUnseen(standing, inner, key) : standing;
}

/**
 * Starts the limiter's `blockDuration` once the last point is gone. The limiter would start it only at a later
 * consume(), which we never call for a blocked client. Gives nothing if the limiter has no such block.
 */
export async function startLongBlock(limiter: Layer, key: string): Promise<Standing | undefined> {
  const layers = layersOf(limiter);
  const further = Math.max(...layers.map(pointsToLongBlock));
  if (further === 0) return undefined;
  await consume(limiter, key, further);
  for (const layer of layers) {
    // A block in memory with no duration of its own comes first, and keeps `blockDuration` from starting.
    if (layer.blockDuration && layer.inMemoryBlockOnConsumed && !layer.inMemoryBlockDuration)
      await layer.block?.(key, layer.blockDuration);
  }
  return read(limiter, key);
}

function pointsToLongBlock(layer: Layer): number {
  const {
    points = 0,
    blockDuration,
    blockOnConsumed = 0,
    inMemoryBlockDuration,
    inMemoryBlockOnConsumed = 0,
  } = layer;
  const after = (threshold: number): number => Math.max(1, Math.ceil(threshold - points));
  return Math.max(
    blockDuration ? after(blockOnConsumed) : 0,
    inMemoryBlockDuration ? after(inMemoryBlockOnConsumed) : 0,
  );
}

function worse(a: Standing, b: Standing): Standing {
  return b.left > 0 || (!(a.left > 0) && a.retryAfter >= b.retryAfter) ? a : b;
}

function toStanding(points: unknown, over: boolean): Standing {
  const { remainingPoints, msBeforeNext: ms } = (points ?? {}) as Partial<LimiterPoints>;
  if (typeof remainingPoints !== 'number' || typeof ms !== 'number') {
    throw ourTypeError('INVALID_RESULT', 'its answer has no remainingPoints and msBeforeNext.');
  }
  const ends = ms !== FOR_EVER && ms < Number.MAX_SAFE_INTEGER;
  return {
    left: over ? 0 : remainingPoints,
    over,
    retryAfter: ends ? Math.max(1, Math.ceil(ms / 1000)) : Infinity,
  };
}
