import { historyOfListener, type Entry, type ListenerStore } from '../store/store.js';
import type { Bell } from './bell.js';
import { evaluate, sendOnce, sendUntilAnswered, type RedisClient } from './client.js';
import { historyKeys } from './histories.js';

/** Leases run by Redis's clock, so that the processes' own need not agree. */
const NOW = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

const ADD = `${NOW}
if redis.call('ZCARD', KEYS[1]) >= tonumber(ARGV[5]) then return 0 end
redis.call('ZADD', KEYS[1], now + ARGV[4], ARGV[1])
redis.call('PUBLISH', ARGV[2], ARGV[3])
return 1`;

const RENEW = `${NOW}
local gone = {}
for index = 2, #ARGV do
  if redis.call('ZSCORE', KEYS[1], ARGV[index]) then
    redis.call('ZADD', KEYS[1], now + ARGV[1], ARGV[index])
  else
    gone[#gone + 1] = ARGV[index]
  end
end
return gone`;

const LIST = `${NOW}
return redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', ARGV[1] == 'true' and now or '+inf')`;

const REMOVE = `${NOW}
local expiry = redis.call('ZSCORE', KEYS[1], ARGV[1])
if ARGV[4] == 'true' and expiry and tonumber(expiry) > now then return 0 end
redis.call('DEL', KEYS[2], KEYS[3])
if not expiry then return 0 end
redis.call('ZREM', KEYS[1], ARGV[1])
redis.call('PUBLISH', ARGV[2], ARGV[3])
return 1`;

export function createRedisListeners(client: RedisClient, prefix: string, bell: Bell<Entry>): ListenerStore {
  const key = `${prefix}listeners`;
  const change = (script: string, keys: string[], id: string, ...values: (string | number)[]): string[] =>
    evaluate(script, [key, ...keys], id, bell.channel, `${encodeURIComponent(id)} listeners`, ...values);

  return {
    async add(id, lease, limit) {
      return !!(await sendOnce(client, change(ADD, [], id, lease, Math.min(limit, Number.MAX_SAFE_INTEGER))));
    },
    renew: (ids, lease) => sendUntilAnswered(client, evaluate(RENEW, [key], lease).concat(ids)),
    has: async (id) => (await sendUntilAnswered(client, ['ZSCORE', key, id])) !== null,
    count: () => sendUntilAnswered(client, ['ZCARD', key]),
    list: (onlyExpired) => sendUntilAnswered(client, evaluate(LIST, [key], String(onlyExpired))),
    async remove(id, onlyExpired) {
      const history = historyKeys(prefix, historyOfListener(id));
      return !!(await sendUntilAnswered(client, change(REMOVE, history, id, String(onlyExpired))));
    },
    watch: (watcher) => bell.watch('listeners', (id) => watcher(id as string | undefined)),
  };
}
