import { LEAST_HOLD, PAGE_BYTES, PAGE_ENTRIES, TRACE_LIFE } from '../../store/histories.js';
import { NO_HISTORY } from '../../store/ids.js';

/** Up to this many bytes of events go in the Pub/Sub message, which spares each process a read. */
export const RELAYED_BYTES = 16 * 1024;
/** A page has all that was fetched for it, unless events of very uneven sizes make that more than this. */
const MAX_PAGE_BYTES = 16 * 1024 * 1024;
/** In ms. A client that sends a command again does so sooner than this. */
const RECEIPT_LIFE = 10 * 60 * 1000;

/** The operations on a history. docs/storage.md has the format. A `ttl` of 0 is for ever. */
export const HISTORIES = `
local function sequenceOf(id) return tonumber(string.match(id, '%d+')) end

local function checkFormat(format)
  if format and format ~= '1' then
    error('FORMAT the history has format ' .. format .. ', which needs a newer headwater-sse', 0)
  end
end

local RECEIPT = 'sent:' .. SENDER

local function load(state)
  local format, newest, disconnected, bytes, receipt = unpack(call('HMGET', state, 'format', 'newest', 'disconnected', 'bytes', RECEIPT))
  checkFormat(format)
  return format and newest, tonumber(disconnected) or 0, tonumber(bytes) or 0, receipt
end

local function begin(state, events, newest)
  requireRoom()
  call('DEL', events)
  call('HSET', state, 'format', '1', 'newest', newest, 'bytes', '0')
  return newest
end

local function keep(state, events, ttl)
  local left = call('PTTL', state)
  if ttl > 0 then
    ttl = whole(math.max(ttl, math.min(left, ${LEAST_HOLD})))
    call('PEXPIRE', state, ttl)
    call('PEXPIRE', events, ttl)
  elseif left > 0 then
    call('PERSIST', state)
    call('PERSIST', events)
  end
end

local function idAfter(id, count, tag) return string.format('%d-%s', sequenceOf(id) + count, tag) end

-- Returns the newest id, and the bytes added.
local function add(events, previous, tag, texts)
  local sequence, bytes = sequenceOf(previous), 0
  local suffix = '-' .. tag
  for index = 1, #texts do
    -- Redis reads a bare number as that number and -0, which spares Lua a string.
    local text, number = texts[index], string.format('%d', sequence + index)
    local id = number .. suffix
    call('XADD', events, number, 'id', id, 'previous', previous, 'text', text)
    previous, bytes = id, bytes + #text
  end
  return previous, bytes
end

-- Returns the bytes left.
local function trim(events, count, bytes, maxCount, maxBytes)
  while count > 1 and (count > maxCount or bytes > maxBytes) do
    local excess = math.min(math.max(count - maxCount, 1), ${PAGE_ENTRIES})
    local entries = call('XRANGE', events, '-', '+', 'COUNT', whole(excess))
    for index = 1, excess do bytes = bytes - #entries[index][2][6] end
    count = count - excess
    call('XTRIM', events, 'MAXLEN', whole(count))
  end
  return bytes
end

local function dropOldReceipts(state)
  local fields = call('HGETALL', state)
  for index = 1, #fields, 2 do
    local sentAt = string.find(fields[index], '^sent:') and string.match(fields[index + 1], '%d+$')
    if sentAt and now() - sentAt > ${RECEIPT_LIFE} then call('HDEL', state, fields[index]) end
  end
end

-- Returns the id before these events, and the last disconnect. A client may resend this command: the serial
-- number makes it idempotent. A sender waits only for its last append, and has given up any before that.
function operations.append(state, events, topic, tag, texts, maxCount, maxBytes, ttl, serial)
  local found, disconnected, bytes, receipt = load(state)
  if serial and receipt then
    local sentSerial, sentAfter = string.match(receipt, '^(%d+) (%S+)')
    if serial <= tonumber(sentSerial) then return { sentAfter, disconnected } end
  end
  requireRoom()
  local previous = found or '0-' .. tag
  announce(topic, idAfter(previous, #texts, tag))
  if not found then begin(state, events, previous) end

  local newest, added = add(events, previous, tag, texts)
  local count = call('XLEN', events)
  bytes = trim(events, count, count == #texts and added or bytes + added, maxCount, maxBytes)
  if serial then
    call('HSET', state, 'newest', newest, 'bytes', whole(bytes), RECEIPT, string.format('%d %s %d', serial, previous, now()))
    if not receipt then dropOldReceipts(state) end
  else
    call('HSET', state, 'newest', newest, 'bytes', whole(bytes))
  end
  keep(state, events, ttl)
  relay(topic, added <= ${RELAYED_BYTES} and { newest, previous, texts, disconnected } or { newest })
  return { previous, disconnected }
end

function operations.open(state, events, _, tag, ttl)
  local newest, disconnected = load(state)
  newest = newest or begin(state, events, '0-' .. tag)
  keep(state, events, ttl)
  return { newestId = newest, disconnectedAt = disconnected }
end

-- It renews the expiry only once a tenth has run out, to spare replicas the writes.
function operations.check(state, events, _, tag, ttl)
  local found, disconnected = load(state)
  local newest = found or begin(state, events, '0-' .. tag)
  local left = call('PTTL', state)
  if ttl == 0 and sequenceOf(newest) == 0 and (not found or left > 0) then ttl = ${TRACE_LIFE} end
  if not found or (ttl == 0 and left > 0) or (ttl > 0 and left < ttl * 0.9) then keep(state, events, ttl) end
  return { newestId = newest, disconnectedAt = disconnected }
end

function operations.renew(state, events, _, ttl)
  if load(state) and call('PTTL', state) < ttl then keep(state, events, ttl) end
end

-- Returns the newest id, the last disconnect, and the entries. It learns their size as it goes, so that it
-- fetches about as many as fit in a page.
function operations.read(state, events, _, after, count)
  local newest, disconnected = load(state)
  local reply, bytes, largest, step = { newest or '${NO_HISTORY}', disconnected }, 0, 1, 1
  while newest and step > 0 do
    local batch = call('XRANGE', events, whole(after + 1), '+', 'COUNT', whole(step))
    for _, entry in ipairs(batch) do
      if bytes >= ${MAX_PAGE_BYTES} then break end
      local fields = entry[2]
      reply[#reply + 1] = { fields[2], fields[4], fields[6] }
      after, bytes, largest = sequenceOf(entry[1]), bytes + #fields[6], math.max(largest, #fields[6])
    end
    if #batch < step then break end
    count = count - step
    step = math.min(count, 2 * step, 32, math.ceil((${PAGE_BYTES} - bytes) / largest))
  end
  return reply
end

function operations.discard(state, events) return call('UNLINK', state, events) end

-- A state with no format is no history, in any release.
local function keepDisconnect(state, disconnected, life)
  call('HSET', state, 'disconnected', whole(disconnected))
  call('PEXPIRE', state, whole(life))
end

function operations.remove(state, events, topic, life)
  local newest, disconnected = load(state)
  if not newest then return call('UNLINK', events) end
  announce(topic, '${NO_HISTORY}')
  call('UNLINK', state, events)
  local left = disconnected > 0 and disconnected + life - now() or 0
  if left > 0 then keepDisconnect(state, disconnected, left) end
  relay(topic, { '${NO_HISTORY}' })
end

-- The news is an id that no watcher is at, so each of them asks what has changed.
function operations.disconnect(state, _, topic, life)
  local newest, last = load(state)
  local disconnected = math.max(now(), last + 1)
  announce(topic, '${NO_HISTORY}')
  if newest then
    call('HSET', state, 'disconnected', whole(disconnected))
  else
    requireRoom()
    keepDisconnect(state, disconnected, life)
  end
  relay(topic, { '${NO_HISTORY}' })
  return disconnected
end`;
