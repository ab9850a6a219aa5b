// Everything that runs inside Redis. Users' stored keys depend on it: docs/deployment.md gives their format.
//
// Only Redis's own clock decides here. A nonce is accepted no earlier than its issue time, and `since` is
// written after any loss of data. So a nonce that was accepted before a loss is older than `since`.
import { GRACE_MS, WINDOW_BLOCKS } from '../store.js';

/** A nonce with a longer lifetime is forgotten, and so stale, after this long without use. */
const MAX_IDLE_MS = 24 * 60 * 60 * 1000;
/** A smaller step back cannot revive a nonce, whose key outlives it by GRACE_MS. */
const MAX_STEP_BACK_MS = 1000;

export const UNKNOWN = '-';

/**
 * KEYS: since, server, used. ARGV: the server that this process last saw, and the least that the time can be.
 * The caller's memory stands in where Redis has lost its own. An answer is "time result server policy".
 */
const NOTICE_LOSS = `
local function info(section, name)
  local text = redis.pcall('INFO', section)
  return type(text) == 'string' and string.match(text, '\\n' .. name .. ':(%S+)') or nil
end
local function ms(time) return string.format('%.3f', time) end

-- run_id changes on a restart, and master_replid on a promotion.
local runId = info('server', 'run_id')
local server = runId and runId .. '/' .. (info('replication', 'master_replid') or '')
local since, state = tonumber(redis.call('GET', KEYS[1])), redis.call('GET', KEYS[2])
local lastServer, lead, latest = string.match(state or '', '^(%S+) (%S+) (%S+)$')
lastServer, lead = lastServer or ARGV[1], tonumber(lead) or 0

local time = redis.call('TIME')
local now = tonumber(ms(time[1] * 1000 + time[2] / 1000 + lead))
local reached = math.max(tonumber(latest) or 0, since or 0, tonumber(ARGV[2]))
local function saveState()
  redis.call('SET', KEYS[2], (server or lastServer) .. ' ' .. ms(lead) .. ' ' .. ms(math.max(now, reached)))
end

local replaced = server and lastServer ~= '${UNKNOWN}' and server ~= lastServer
if not since or replaced or reached > now + ${MAX_STEP_BACK_MS} then
  -- Our time never goes back: it runs ahead of a clock that has.
  if reached >= now then lead, now = lead + reached + 1 - now, tonumber(ms(reached + 1)) end
  since = now
  redis.call('SET', KEYS[1], ms(since))
  saveState()
elseif not state or (server and server ~= lastServer) then
  saveState()
end

local function mayHaveEvicted() return info('stats', 'evicted_keys') ~= '0' end

-- Where single keys may be evicted, the sorted set "used" lists the nonces that have had one. Its member "start"
-- holds minus the time from which that list is whole. Gives that time, if there is such a list.
local policy
local function listedFrom()
  policy = info('memory', 'maxmemory_policy')
  -- Today's policy is not enough: an earlier one may have evicted a nonce's key, and the list with it.
  local needsList = policy and (policy ~= 'noeviction' or mayHaveEvicted())
  if not needsList and redis.call('EXISTS', KEYS[3]) == 0 then return nil end
  if type(redis.pcall('ZADD', KEYS[3], 'NX', ms(-now), 'start')) ~= 'number' then return nil end
  return -tonumber(redis.call('ZSCORE', KEYS[3], 'start'))
end

local function answer(result)
  return table.concat({ ms(now), result, server or '${UNKNOWN}', policy or '${UNKNOWN}' }, ' ')
end
`;

export const SYNC = `${NOTICE_LOSS}
listedFrom()
return answer('${UNKNOWN}')
`;

/** Further KEYS: the nonce's key. Further ARGV: issue time, expiry time, count. */
export const CLAIM = `${NOTICE_LOSS}
local issued, keepUntil, count = tonumber(ARGV[3]), tonumber(ARGV[4]) + ${GRACE_MS}, tonumber(ARGV[5])
if issued < since or issued > now or keepUntil <= now then return answer('stale') end

local block, size = math.floor(count / 32), ${WINDOW_BLOCKS}
local stored, ring = redis.call('GET', KEYS[4]), {}
if stored then
  ring = cjson.decode(stored)
else
  if issued + ${MAX_IDLE_MS} <= now then return answer('stale') end
  local from = listedFrom()
  if from then
    if issued < from and mayHaveEvicted() then return answer('stale') end
    redis.call('ZREMRANGEBYSCORE', KEYS[3], 0, ms(now))
    local listedUntil = ms(math.min(keepUntil, issued + ${MAX_IDLE_MS}) + 1)
    if redis.call('ZADD', KEYS[3], 'NX', listedUntil, KEYS[4]) == 0 then return answer('stale') end
  end
  for slot = 1, size do ring[slot] = 0 end
  ring[size + 1] = block
end

local newest = ring[size + 1]
if block <= newest - size then return answer('stale') end
for entering = math.max(newest + 1, block - size + 1), block do ring[entering % size + 1] = 0 end
ring[size + 1] = math.max(newest, block)

local slot, mask = block % size + 1, bit.lshift(1, count % 32)
if bit.band(ring[slot], mask) ~= 0 then return answer('replay') end
ring[slot] = bit.bor(ring[slot], mask)
local expiry = string.format('%.0f', math.ceil(math.min(keepUntil, now + ${MAX_IDLE_MS}) - lead))
redis.call('SET', KEYS[4], cjson.encode(ring), 'PXAT', expiry)
saveState()
return answer(stored and 'next' or 'first')
`;

/** KEYS: the nonce's key. A script, because it must not go to a replica that lags. */
export const SEEN = `return tostring(redis.call('EXISTS', KEYS[1]))`;
