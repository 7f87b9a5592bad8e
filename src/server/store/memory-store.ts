import { assertOption } from '../../options/validate.js';
import { createMemoryHistories, type MemoryHistories } from './memory-histories.js';
import { createMemoryStreams } from './memory-streams.js';
import { historyOfListener, type ListenerStore, type Store } from './store.js';
import { Watchers } from './watchers.js';

/** The `store` option, or a new store in memory. */
export function resolveStore(store: Store | null | undefined): Store {
  assertOption(store == null || store.isStore, 'store', 'be a RedisStore');
  if (store) return store;
  // It has one owner, who always asks for the same retention.
  let histories: MemoryHistories | undefined;
  return {
    isStore: true,
    histories: (retention) => (histories ??= createMemoryHistories(retention)),
    streams: createMemoryStreams,
    listeners: createListeners((name) => histories?.discard(name)),
  };
}

function createListeners(discardHistory: (name: string) => void): ListenerStore {
  const expiries = new Map<string, number>();
  const watchers = new Watchers<string>();
  const isExpired = (id: string): boolean => expiries.get(id)! <= performance.now();

  return {
    async add(id, lease, limit) {
      if (expiries.size >= limit) return false;
      expiries.set(id, performance.now() + lease);
      watchers.tell('', id);
      return true;
    },
    async renew(ids, lease) {
      for (const id of ids) if (expiries.has(id)) expiries.set(id, performance.now() + lease);
      return ids.filter((id) => !expiries.has(id));
    },
    has: async (id) => expiries.has(id),
    count: async () => expiries.size,
    list: async (onlyExpired) => [...expiries.keys()].filter((id) => !onlyExpired || isExpired(id)),
    async remove(id, onlyExpired) {
      if (onlyExpired && !isExpired(id)) return false;
      discardHistory(historyOfListener(id));
      const wasThere = expiries.delete(id);
      if (wasThere) watchers.tell('', id);
      return wasThere;
    },
    watch: (watcher) => watchers.add('', watcher),
  };
}
