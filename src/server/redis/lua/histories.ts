import { NO_HISTORY, PAGE_BYTES, PAGE_ENTRIES } from '../../store/store.js';

/** In ms. A history that is watched lives at least this long, however short its `ttl`. */
export const LEAST_HOLD = 1000;
/** Up to this many bytes of events go in the Pub/Sub message, which spares each process a read. */
export const RELAYED_BYTES = 16 * 1024;
/** In ms. A client that sends a command again does so sooner than this. */
const RECEIPT_LIFE = 10 * 60 * 1000;

/** The operations on a history. docs/redis.md has the format. A `ttl` of 0 is for ever. */
export const HISTORIES = `
local function sequenceOf(id) return tonumber(string.match(id, '%d+')) end

-- Redis would format a number as a float, which takes longer than most commands.
local function whole(number) return string.format('%d', number) end

local function checkFormat(format)
  if format and format ~= '1' then
    error('FORMAT the history has format ' .. format .. ', which needs a newer headwater-sse', 0)
  end
end

local RECEIPT = 'sent:' .. SENDER

local function load(state)
  local format, newest, bytes, receipt = unpack(call('HMGET', state, 'format', 'newest', 'bytes', RECEIPT))
  checkFormat(format)
  return format and newest, tonumber(bytes) or 0, receipt
end

local function begin(state, events, newest)
  call('DEL', events)
  call('HSET', state, 'format', 1, 'newest', newest, 'bytes', 0)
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

-- Gives the newest id, and the bytes added.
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

local function relayAdded(topic, newest, previous, texts, bytes)
  relay(topic, bytes <= ${RELAYED_BYTES} and { newest, previous, texts } or { newest })
end

-- Gives the bytes left. Where the sender knows what the newest maxCount entries hold, the rest go unread.
local function trim(events, count, bytes, maxCount, maxBytes, knownBytes)
  if knownBytes and count > maxCount then
    count, bytes = maxCount, knownBytes
    call('XTRIM', events, 'MAXLEN', whole(count))
  end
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

-- With a serial number, it may come again. A sender waits only for its last, and has given up any before that.
function operations.append(state, events, topic, tag, texts, maxCount, maxBytes, ttl, serial, forecast)
  local found, bytes, receipt = load(state)
  if serial and receipt then
    local sentSerial, sentAfter = string.match(receipt, '^(%d+) (%S+)')
    if serial <= tonumber(sentSerial) then return sentAfter end
  end
  local previous = found or '0-' .. tag
  announce(topic, idAfter(previous, #texts, tag))
  if not found then begin(state, events, previous) end

  local newest, added = add(events, previous, tag, texts)
  local count = call('XLEN', events)
  local knownBytes = forecast and forecast[1] == previous and forecast[2]
  bytes = trim(events, count, count == #texts and added or bytes + added, maxCount, maxBytes, knownBytes)
  if serial then
    call('HSET', state, 'newest', newest, 'bytes', whole(bytes), RECEIPT, string.format('%d %s %d', serial, previous, now()))
    if not receipt then dropOldReceipts(state) end
  else
    call('HSET', state, 'newest', newest, 'bytes', whole(bytes))
  end
  keep(state, events, ttl)
  relayAdded(topic, newest, previous, texts, added)
  return previous
end

function operations.open(state, events, _, tag, ttl)
  local newest = load(state)
  if not newest then
    newest = '0-' .. tag
    begin(state, events, newest)
  end
  keep(state, events, ttl)
  local first = call('XRANGE', events, '-', '+', 'COUNT', 1)[1]
  return { oldestId = first and first[2][4] or newest, newestId = newest }
end

-- Gives the newest id. It renews the expiry only once less than the least is left, to spare replicas the writes.
function operations.look(state, events, _, ttl, least)
  local newest = load(state)
  if newest and (ttl == 0 or call('PTTL', state) < least) then keep(state, events, ttl) end
  return newest or '${NO_HISTORY}'
end

-- A few entries at a time, so that a page of large ones is not fetched only to be cut.
function operations.read(state, events, _, from)
  local newest = load(state)
  if not newest then return { '${NO_HISTORY}' } end
  local reply, bytes = { newest }, 0
  repeat
    local batch = call('XRANGE', events, string.format('%d', from), '+', 'COUNT', 20)
    for _, entry in ipairs(batch) do
      if bytes >= ${PAGE_BYTES} then break end
      local fields = entry[2]
      reply[#reply + 1] = { fields[2], fields[4], fields[6] }
      from, bytes = sequenceOf(entry[1]) + 1, bytes + #fields[6]
    end
  until #batch < 20 or bytes >= ${PAGE_BYTES} or #reply > ${PAGE_ENTRIES}
  return reply
end

function operations.discard(state, events) return call('UNLINK', state, events) end

function operations.remove(state, events, topic)
  if load(state) then announce(topic, '${NO_HISTORY}') end
  if call('UNLINK', state, events) > 0 then relay(topic, { '${NO_HISTORY}' }) end
end`;
