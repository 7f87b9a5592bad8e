import { ENDINGS, NO_HISTORY } from '../../store/ids.js';
import { EARLY_CANCEL_LIFE } from '../../store/streams.js';
import { RELAYED_BYTES } from './histories.js';

/** A stream's producer listens to its topic with this before it. */
export const END_TOPIC = 'end-of-';

/**
 * The operations on a resumable stream: a history with a state and a lease. Its keys always have an
 * expiry, so that they go even if nobody looks at them again.
 */
export const STREAMS = `
local ENDINGS = { ${ENDINGS.map((ending, index) => `${ending} = 'e${index}'`).join(', ')} }

local function tell(topic, message)
  local reply = redis.pcall('PUBLISH', CHANNEL_PREFIX .. topic, SENDER .. ' ' .. cjson.encode(message))
  -- A user may be allowed the shared channel alone.
  if type(reply) == 'table' and SHARED_CHANNEL ~= '' then redis.pcall('PUBLISH', SHARED_CHANNEL, message[1] .. ' ' .. topic) end
end

local function tagOf(id) return string.match(id, '%-(%x+)') end

local function newestOf(stream)
  if not stream then return '${NO_HISTORY}' end
  if stream.state == 'running' then return stream.last end
  return idAfter(stream.last, 1, tagOf(stream.last) .. ENDINGS[stream.state])
end

local function expire(stream, life)
  call('PEXPIRE', stream.key, whole(life))
  call('PEXPIRE', stream.events, whole(life))
end

local function renew(stream)
  call('HSET', stream.key, 'lease', whole(now() + stream.timeout))
  expire(stream, stream.timeout + stream.ttl)
end

local function finish(stream, state)
  stream.state = state
  call('HSET', stream.key, 'state', state)
  -- A stream that is lost ended with its lease, and its expiry already counts from there.
  if state ~= 'lost' then expire(stream, stream.ttl) end
  tell(stream.topic, { newestOf(stream) })
  tell('${END_TOPIC}' .. stream.topic, { newestOf(stream) })
end

-- Loads a stream. One whose lease has run out, or that lacks an event, is lost from here on.
local function settle(key, events, topic)
  local format, last, state, lease, timeout, ttl = unpack(call('HMGET', key, 'format', 'newest', 'state', 'lease', 'timeout', 'ttl'))
  if not format then return nil end
  checkFormat(format)
  local stream = { key = key, events = events, topic = topic, last = last, state = state, lease = tonumber(lease), timeout = tonumber(timeout), ttl = tonumber(ttl) }
  stream.isWhole = call('XLEN', events) == sequenceOf(last)
  if state ~= 'lost' and (not stream.isWhole or state == 'running' and stream.lease < now()) then finish(stream, 'lost') end
  return stream
end

local function create(key, events, tag, state, timeout, ttl)
  requireRoom()
  call('DEL', events)
  call('HSET', key, 'format', '1', 'newest', '0-' .. tag, 'state', state, 'lease', whole(now() + timeout), 'timeout', whole(timeout), 'ttl', whole(ttl))
  call('PEXPIRE', key, whole(timeout + ttl))
end

function operations.claimStream(key, events, topic, tag, timeout, ttl)
  local stream = settle(key, events, topic)
  if stream then return newestOf(stream) end
  create(key, events, tag, 'running', timeout, ttl)
  return '0-' .. tag
end

function operations.appendToStream(key, events, topic, previous, texts, ending)
  local stream, tag = settle(key, events, topic), tagOf(previous)
  if not stream or stream.state ~= 'running' or tagOf(stream.last) ~= tag then return newestOf(stream) end
  local lead = sequenceOf(stream.last) - sequenceOf(previous)
  if lead < 0 then
    finish(stream, 'lost')
    return newestOf(stream)
  end

  -- With a lead, these events have come before, and their reply was lost.
  if lead == 0 and #texts > 0 then
    requireRoom()
    local newest, bytes = add(events, previous, tag, texts)
    stream.last = newest
    call('HSET', key, 'newest', newest)
    tell(topic, bytes <= ${RELAYED_BYTES} and { newest, previous, texts, 0 } or { newest })
  end
  if ending then
    finish(stream, ending)
  elseif #texts == 0 or sequenceOf(previous) == 0 or stream.lease - now() < stream.timeout * 0.9 then
    renew(stream)
  end
  return newestOf(stream)
end

-- Returns the ending's id if it was running. The tag lets a call that comes again give the same.
function operations.cancelStream(key, events, topic, tag, isRemoval)
  local stream = settle(key, events, topic)
  local wasRunning = stream and stream.state == 'running'
  if wasRunning then
    finish(stream, 'cancelled')
    call('HSET', key, 'canceller', tag)
  elseif stream then
    wasRunning = call('HGET', key, 'canceller') == tag
  end
  if isRemoval then
    call('UNLINK', key, events)
  elseif not stream then
    create(key, events, tag, 'cancelled', 0, ${EARLY_CANCEL_LIFE})
  end
  return wasRunning and newestOf(stream) or false
end

function operations.checkStream(key, events, topic) return newestOf(settle(key, events, topic)) end

function operations.readStream(key, events, topic, after, count)
  local stream = settle(key, events, topic)
  local reply = stream and stream.isWhole and operations.read(key, events, topic, after, count) or { '', 0 }
  reply[1] = newestOf(stream)
  return reply
end`;
