// Everything that runs inside Redis. Users' stored keys depend on it: docs/deployment.md gives their format.
//
// Only Redis's own clock decides here. A nonce is accepted no earlier than its issue time, and `since` is
// written after any loss of data. So a nonce that was accepted before a loss is older than `since`.
import { GRACE_MS, WINDOW_BLOCKS } from './store.js';

/** A nonce with a longer lifetime is forgotten, and so stale, after this long without use. */
const MAX_IDLE_MS = 24 * 60 * 60 * 1000;

/** KEYS: since. Answers the time, and starts the store's memory if it has none. */
export const SYNC = `
local time = redis.call('TIME')
local clock = string.format('%.3f', time[1] * 1000 + time[2] / 1000)
local since = redis.call('GET', KEYS[1])
if not since then
  since = clock
  redis.call('SET', KEYS[1], since)
end
if not KEYS[2] then return clock end
`;

/** KEYS: since, the nonce's key. ARGV: issue time, expiry time, count. Answers the time and the result. */
export const CLAIM = `${SYNC}
local now, issued, count = tonumber(clock), tonumber(ARGV[1]), tonumber(ARGV[3])
local keepUntil = tonumber(ARGV[2]) + ${GRACE_MS}
if issued < tonumber(since) or issued > now or keepUntil <= now then return clock .. ' stale' end

local block, size = math.floor(count / 32), ${WINDOW_BLOCKS}
local stored, ring = redis.call('GET', KEYS[2]), {}
if stored then
  ring = cjson.decode(stored)
elseif issued + ${MAX_IDLE_MS} <= now then
  return clock .. ' stale'
else
  for slot = 1, size do ring[slot] = 0 end
  ring[size + 1] = block
end

local newest = ring[size + 1]
if block <= newest - size then return clock .. ' stale' end
for entering = math.max(newest + 1, block - size + 1), block do ring[entering % size + 1] = 0 end
ring[size + 1] = math.max(newest, block)

local slot, mask = block % size + 1, bit.lshift(1, count % 32)
if bit.band(ring[slot], mask) ~= 0 then return clock .. ' replay' end
ring[slot] = bit.bor(ring[slot], mask)
local expiry = string.format('%.0f', math.ceil(math.min(keepUntil, now + ${MAX_IDLE_MS})))
redis.call('SET', KEYS[2], cjson.encode(ring), 'PXAT', expiry)
return clock .. (stored and ' next' or ' first')
`;

/** KEYS: the nonce's key. A script, because it must not go to a replica that lags. */
export const SEEN = `return tostring(redis.call('EXISTS', KEYS[1]))`;
