/** The operations on the set of listeners. Leases run by Redis's clock, so the processes' own need not agree. */
export const LISTENERS = `
function operations.addListener(key, _, topic, id, news, lease, limit)
  if call('ZSCORE', key, id) then return true end
  if call('ZCARD', key) >= limit then return false end
  requireRoom()
  announce(topic, news)
  call('ZADD', key, whole(now() + lease), id)
  relay(topic, { news })
  return true
end

-- Returns whether each is still there.
function operations.renewListeners(key, _, _, ids, lease)
  local found, expiry = {}, whole(now() + lease)
  for index, id in ipairs(ids) do
    found[index] = call('ZSCORE', key, id) ~= false
    if found[index] then call('ZADD', key, expiry, id) end
  end
  return found
end

function operations.hasListener(key, _, _, id) return call('ZSCORE', key, id) ~= false end

function operations.countListeners(key) return call('ZCARD', key) end

function operations.listListeners(key, _, _, onlyExpired)
  local ids = call('ZRANGEBYSCORE', key, '-inf', onlyExpired and whole(now()) or '+inf')
  return #ids > 0 and ids
end

function operations.removeListener(key, _, topic, id, news, onlyExpired)
  local expiry = call('ZSCORE', key, id)
  if not expiry then return 'absent' end
  if onlyExpired and tonumber(expiry) > now() then return 'kept' end
  announce(topic, news)
  call('ZREM', key, id)
  relay(topic, { news })
  return 'removed'
end`;
