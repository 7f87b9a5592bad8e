import { createHash } from 'node:crypto';
import { HISTORIES } from './histories.js';
import { LISTENERS } from './listeners.js';
import { STREAMS } from './streams.js';

/**
 * The one script. ARGV[1] is a JSON list of operations, each `[name, topic, ...values]` with two keys.
 * The reply is a JSON list of `[true, result]` or `[false, error]`, which no client's type mapping changes.
 */
export const SCRIPT = `
local CHANNEL_PREFIX, SHARED_CHANNEL, SENDER, MISSING_RIGHT = ARGV[2], ARGV[3], ARGV[4], ARGV[5]
local call, operations = redis.call, {}

-- Redis would write a Lua number as a float: slowly, and in version 7.2.4 as 1e+8, which it then refuses.
local function whole(number) return string.format('%d', number) end

-- Over maxmemory, Redis refuses a command that may take memory only until a script's first write. So the
-- script asks first, with such a command that changes nothing.
local probe = redis.pcall(call('EXISTS', KEYS[1]) == 1 and 'SETNX' or 'LPUSHX', KEYS[1], '')
local outOfMemory = type(probe) == 'table' and string.match(probe.err, 'OOM .*')
-- A write that changes nothing then lets through what takes no room, such as a lease or an ending.
if outOfMemory then redis.pcall('XDEL', KEYS[2], '0-0') end

local function requireRoom()
  if outOfMemory then error(outOfMemory, 0) end
end

function operations.ping() return true end

local clock
local function now()
  clock = clock or call('TIME')
  return clock[1] * 1000 + math.floor(clock[2] / 1000)
end

-- Comes before any write, so that a user who may not publish has stored nothing.
local function announce(topic, news)
  local reply
  if SHARED_CHANNEL == '' then
    reply = redis.pcall('PUBLISH', CHANNEL_PREFIX .. topic, SENDER .. ' ' .. cjson.encode({ news }))
  else
    reply = redis.pcall('PUBLISH', SHARED_CHANNEL, news .. ' ' .. topic)
  end
  if type(reply) == 'table' then error(MISSING_RIGHT, 0) end
end

-- Comes after the writes, so it may carry events. A user may be allowed the shared channel alone.
local function relay(topic, message)
  if SHARED_CHANNEL ~= '' then redis.pcall('PUBLISH', CHANNEL_PREFIX .. topic, SENDER .. ' ' .. cjson.encode(message)) end
end
${HISTORIES}
${LISTENERS}
${STREAMS}

local outcomes, readOnly = {}, 0
for index, operation in ipairs(cjson.decode(ARGV[1])) do
  local ok, result = pcall(operations[operation[1]], KEYS[2 * index - 1], KEYS[2 * index], unpack(operation, 2))
  if not ok then
    result = type(result) == 'table' and result.err or tostring(result)
    if string.find(result, 'READONLY', 1, true) then
      result, readOnly = string.match(result, 'READONLY.*'), readOnly + 1
    end
  end
  outcomes[index] = { ok, result }
end
-- A client may be set to reconnect when it sees this error.
if readOnly == #outcomes then return redis.error_reply(outcomes[1][2]) end
return cjson.encode(outcomes)`;

export const SCRIPT_HASH = createHash('sha1').update(SCRIPT).digest('hex');
