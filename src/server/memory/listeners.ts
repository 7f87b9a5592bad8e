import type { ListenerStore } from '../store/listeners.js';
import { historyOfListener } from '../store/names.js';
import { Watchers } from '../store/watchers.js';

export function createMemoryListeners(discardHistory: (name: string) => void): ListenerStore {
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
