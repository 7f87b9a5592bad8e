import { demand } from '../../options/validate.js';
import { MemoryHistory } from './memory-history.js';
import { historyOfListener, type Entry, type HistoryStore, type ListenerStore, type Store } from './store.js';
import { Watchers } from './watchers.js';

/** The `store` option, or a new store in memory. */
export function resolveStore(store: Store | null | undefined): Store {
  demand(store == null || store.isStore, 'store', 'be a RedisStore');
  if (store) return store;
  const byName = new Map<string, MemoryHistory>();
  return { isStore: true, histories: createHistories(byName), listeners: createListeners(byName) };
}

function createHistories(byName: Map<string, MemoryHistory>): HistoryStore {
  const watchers = new Watchers<Entry>();

  function historyOf(name: string): MemoryHistory {
    if (!byName.has(name)) byName.set(name, new MemoryHistory());
    return byName.get(name)!;
  }

  return {
    async append(name, text, limits) {
      const entry = historyOf(name).append(text, limits);
      watchers.tell(name, entry);
      return entry.id;
    },
    async span(name) {
      const { oldestId, newestId } = historyOf(name);
      return { oldestId, newestId };
    },
    read: async (name, afterId) => historyOf(name).read(afterId),
    watch: (name, watcher) => watchers.add(name, watcher),
  };
}

function createListeners(histories: Map<string, MemoryHistory>): ListenerStore {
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
      histories.delete(historyOfListener(id));
      const wasThere = expiries.delete(id);
      if (wasThere) watchers.tell('', id);
      return wasThere;
    },
    watch: (watcher) => watchers.add('', watcher),
  };
}
