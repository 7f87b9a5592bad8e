import {
  newTag,
  PAGE_BYTES,
  PAGE_ENTRIES,
  sequenceOf,
  type Entry,
  type HistoryStore,
} from '../store/store.js';
import type { Bell } from './bell.js';
import { evaluate, sendOnce, sendUntilAnswered, type RedisClient } from './client.js';

/** Loads the state, or begins a history with the tag in ARGV[1]. docs/redis.md has the format. */
const OPEN = `
local format, newest = unpack(redis.call('HMGET', KEYS[1], 'format', 'newest'))
if not format then
  newest = '0-' .. ARGV[1]
  redis.call('DEL', KEYS[2])
  redis.call('HSET', KEYS[1], 'format', 1, 'newest', newest, 'bytes', 0)
elseif format ~= '1' then
  return redis.error_reply('FORMAT the history has format ' .. format .. ', which needs a newer headwater-sse')
end`;

// The newest entry always stays, because other processes have yet to read it.
const APPEND = `${OPEN}
local text, maxCount, maxBytes = ARGV[2], tonumber(ARGV[3]), tonumber(ARGV[4])
local sequence = string.format('%d', string.match(newest, '%d+') + 1)
local id = sequence .. '-' .. ARGV[1]
redis.call('XADD', KEYS[2], sequence .. '-0', 'id', id, 'previous', newest, 'text', text)
local count, bytes = redis.call('XLEN', KEYS[2]), redis.call('HGET', KEYS[1], 'bytes') + #text
if count == 1 then bytes = #text end
while count > 1 and (count > maxCount or bytes > maxBytes) do
  count, bytes = count - 1, bytes - #redis.call('XRANGE', KEYS[2], '-', '+', 'COUNT', 1)[1][2][6]
  redis.call('XTRIM', KEYS[2], 'MAXLEN', count)
end
redis.call('HSET', KEYS[1], 'newest', id, 'bytes', bytes)
redis.call('PUBLISH', ARGV[5], id .. ' ' .. ARGV[6])
return { id, newest }`;

const SPAN = `${OPEN}
local first = redis.call('XRANGE', KEYS[2], '-', '+', 'COUNT', 1)[1]
return { first and first[2][4] or newest, newest }`;

// A few entries at a time, so that a page of large ones is not fetched only to be cut.
const READ = `${OPEN}
local from, rows, bytes = tonumber(ARGV[2]), {}, 0
repeat
  local batch = redis.call('XRANGE', KEYS[2], string.format('%d', from), '+', 'COUNT', 20)
  for _, entry in ipairs(batch) do
    if bytes >= ${PAGE_BYTES} then break end
    local fields = entry[2]
    rows[#rows + 1] = { fields[2], fields[4], fields[6] }
    from, bytes = string.match(entry[1], '%d+') + 1, bytes + #fields[6]
  end
until #batch < 20 or bytes >= ${PAGE_BYTES} or #rows >= ${PAGE_ENTRIES}
return { newest, rows }`;

export function historyKeys(prefix: string, name: string): string[] {
  return [`${prefix}channel:${name}:state`, `${prefix}channel:${name}:events`];
}

export function createRedisHistories(client: RedisClient, prefix: string, bell: Bell<Entry>): HistoryStore {
  // A new tag for each entry: after a rollback, the same sequence number is a different event.
  const run = (script: string, name: string, ...values: (string | number)[]): string[] =>
    evaluate(script, historyKeys(prefix, name), newTag(), ...values);
  const finite = (limit: number): number => Math.min(limit, Number.MAX_SAFE_INTEGER);

  return {
    async append(name, text, { count, bytes }) {
      const command = run(APPEND, name, text, finite(count), finite(bytes), bell.channel, `channel:${name}`);
      const [id, previousId] = await sendOnce<[string, string]>(client, command);
      bell.ringHere(`channel:${name}`, { id, previousId, text });
      return id;
    },
    async span(name) {
      const [oldestId, newestId] = await sendUntilAnswered<[string, string]>(client, run(SPAN, name));
      return { oldestId, newestId };
    },
    async read(name, afterId) {
      const command = run(READ, name, sequenceOf(afterId) + 1 || Number.MAX_SAFE_INTEGER);
      const [newestId, rows] = await sendUntilAnswered<[string, [string, string, string][]]>(client, command);
      if (afterId !== newestId && rows[0]?.[1] !== afterId) return { newestId };
      return { entries: rows.map(([id, previousId, text]) => ({ id, previousId, text })), newestId };
    },
    watch: (name, watcher) => bell.watch(`channel:${name}`, watcher),
  };
}
