// The Lua scripts that run inside Redis. docs/contributing/formats.md describes their keys, which users have stored.
//
// If Redis loses data, a used nonce would look new. So the key `since` holds the time of the last loss, and any nonce
// from before that is stale. All times come from Redis's own clock, and no nonce is accepted before its issue time.
import { GRACE_MS, WINDOW_BLOCKS } from '../store.js';

/** A nonce with a longer lifetime is forgotten, and so stale, after this long without use. */
const MAX_IDLE_MS = 24 * 60 * 60 * 1000;
/**
 * A clock that goes back by more counts as a loss. A smaller step is harmless, as a key outlives its nonce by GRACE_MS.
 */
const MAX_STEP_BACK_MS = 1000;

export const UNKNOWN = '-';

/**
 * The start of each script. It notices a restart, a failover or a clock that went back, and then moves `since` on.
 *
 * KEYS are since, server and used. ARGV are the server that this process last saw, the least that the time can be, and
 * the time of this process's last accepted claim. They help where Redis has lost its own record. An answer is "time
 * results server policy lacks", with commas inside its lists, and then a line for each error.
 */
const NOTICE_LOSS = `
local function call(command, ...)
  local reply = redis.pcall(command, ...)
  if type(reply) == 'table' and reply.err then error(command .. ' failed: ' .. reply.err, 0) end
  return reply
end
local function ms(time) return string.format('%.3f', time) end

-- What Redis would not tell or do. Hosted ones leave fields out of INFO, and an absent field is unknown.
local lacks = {}
local function info(section, name)
  local text = redis.pcall('INFO', section)
  if type(text) ~= 'string' then return nil, 'INFO' end
  return string.match(text, '\\n' .. name .. ':(%S+)'), name
end
local function identity(section, name)
  local value, lack = info(section, name)
  if not value then lacks[#lacks + 1] = lack end
  return value
end

-- run_id changes on a restart, and master_replid on a promotion.
local runId, replId = identity('server', 'run_id'), identity('replication', 'master_replid')
local server = (runId or replId) and (runId or '') .. '/' .. (replId or '')
local since, state = tonumber(call('GET', KEYS[1])), call('GET', KEYS[2])
local lastServer, lead, latest = string.match(state or '', '^(%S+) (%S+) (%S+)$')
lastServer, lead, latest = lastServer or ARGV[1], tonumber(lead) or 0, tonumber(latest) or 0

local hasTime, time = pcall(function() local time = redis.call('TIME') return time end)
if not hasTime then return { err = 'ERR TIME failed: the script may not run it' } end
local now = tonumber(ms(time[1] * 1000 + time[2] / 1000 + lead))
local reached = math.max(latest, since or 0, tonumber(ARGV[2]))
local function saveState()
  call('SET', KEYS[2], (server or lastServer) .. ' ' .. ms(lead) .. ' ' .. ms(math.max(now, reached)))
end

local replaced = server and lastServer ~= '${UNKNOWN}' and server ~= lastServer
local rolledBack = not (runId and replId) and latest < tonumber(ARGV[3])
if not since or replaced or rolledBack or reached > now + ${MAX_STEP_BACK_MS} then
  -- Our time never goes back: it runs ahead of a clock that has.
  if reached >= now then lead, now = lead + reached + 1 - now, tonumber(ms(reached + 1)) end
  since = now
  call('SET', KEYS[1], ms(since))
  saveState()
elseif not state or (server and server ~= lastServer) then
  saveState()
end

local function once(find)
  local found, value
  return function()
    if not found then value, found = find(), true end
    return value
  end
end
local mayHaveEvicted = once(function() return info('stats', 'evicted_keys') ~= '0' end)

-- Where single keys may be evicted, the sorted set "used" lists the nonces that have had one. The set is complete
-- only from the time when it was made. That time is the score of its member "start", negated so that it never counts
-- as expired. Gives that time, or nothing if there is no such set.
local policy
local listedFrom = once(function()
  policy = info('memory', 'maxmemory_policy')
  -- Today's policy is not enough: an earlier one may have evicted a nonce's key, and the list with it.
  local needsList = policy ~= 'noeviction' or mayHaveEvicted()
  if not needsList and call('EXISTS', KEYS[3]) == 0 then return nil end
  if type(redis.pcall('ZADD', KEYS[3], 'NX', ms(-now), 'start')) ~= 'number' then
    if needsList then lacks[#lacks + 1] = 'ZADD' end
    return nil
  end
  call('ZREMRANGEBYSCORE', KEYS[3], 0, ms(now))
  return -tonumber(call('ZSCORE', KEYS[3], 'start'))
end)

local function answer(results)
  local lacked = #lacks > 0 and table.concat(lacks, ',') or '${UNKNOWN}'
  return table.concat({ ms(now), results, server or '${UNKNOWN}', policy or '${UNKNOWN}', lacked }, ' ')
end
`;

export const SYNC = `${NOTICE_LOSS}
pcall(listedFrom)
return answer('${UNKNOWN}')
`;

/** Claims counts. Each claim adds the nonce's key to KEYS, and its issue time, expiry time and count to ARGV. */
export const CLAIM = `${NOTICE_LOSS}
local function claim(key, issued, expires, count)
  local keepUntil = expires + ${GRACE_MS}
  if not (issued >= since and issued <= now and keepUntil > now) then return 'stale' end

  local block, size = math.floor(count / 32), ${WINDOW_BLOCKS}
  local stored, ring = call('GET', key), {}
  if stored then
    ring = cjson.decode(stored)
  else
    if issued + ${MAX_IDLE_MS} <= now then return 'stale' end
    local from = listedFrom()
    if from then
      if issued < from and mayHaveEvicted() then return 'stale' end
      local listedUntil = ms(math.min(keepUntil, issued + ${MAX_IDLE_MS}) + 1)
      if call('ZADD', KEYS[3], 'NX', listedUntil, key) == 0 then return 'stale' end
    end
    for slot = 1, size do ring[slot] = 0 end
    ring[size + 1] = block
  end

  local newest = ring[size + 1]
  if block <= newest - size then return 'stale' end
  for entering = math.max(newest + 1, block - size + 1), block do ring[entering % size + 1] = 0 end
  ring[size + 1] = math.max(newest, block)

  local slot, mask = block % size + 1, bit.lshift(1, count % 32)
  if bit.band(ring[slot], mask) ~= 0 then return 'replay' end
  ring[slot] = bit.bor(ring[slot], mask)
  local expiry = string.format('%.0f', math.ceil(math.min(keepUntil, now + ${MAX_IDLE_MS}) - lead))
  call('SET', key, string.format('[${Array(WINDOW_BLOCKS + 1)
    .fill('%d')
    .join()}]', unpack(ring)), 'PXAT', expiry)
  return stored and 'next' or 'first'
end

local results, accepted, errors = {}, false, ''
for i = 1, #KEYS - 3 do
  local at = 3 * i
  local ok, result = pcall(claim, KEYS[3 + i], tonumber(ARGV[at + 1]), tonumber(ARGV[at + 2]), tonumber(ARGV[at + 3]))
  if not ok then
    local message = type(result) == 'table' and result.err or tostring(result)
    errors, result = errors .. '\\n' .. string.gsub(message, '\\n', ' '), 'error'
  end
  results[i], accepted = result, accepted or result == 'first' or result == 'next'
end
if accepted then saveState() end
return answer(table.concat(results, ',')) .. errors
`;

/** Whether the nonce's key exists. It is a script so that it goes to the primary, and never to a replica that lags. */
export const SEEN = `return tostring(redis.call('EXISTS', KEYS[1]))`;
