import { Expiry } from './expiry.js';
import { MemoryHistory } from './memory-history.js';
import { NO_HISTORY, type HistoryStore, type News, type Retention } from './store.js';
import { Watchers } from './watchers.js';

export interface MemoryHistories extends HistoryStore {
  /** Removes a history without telling its watchers. */
  discard(name: string): boolean;
}

export function createMemoryHistories(retention: Retention): MemoryHistories {
  const { ttl } = retention;
  const byName = new Map<string, MemoryHistory>();
  const watchers = new Watchers<News>();
  const expiry = new Expiry(ttl, (name) => watchers.has(name) || byName.delete(name));

  function keep(name: string): void {
    if (ttl !== Infinity) expiry.touch(name);
  }

  function open(name: string): MemoryHistory {
    let history = byName.get(name);
    if (!history) byName.set(name, (history = new MemoryHistory()));
    keep(name);
    return history;
  }

  function discard(name: string): boolean {
    expiry.cancel(name);
    return byName.delete(name);
  }

  return {
    discard,
    async append(name, text) {
      const entry = open(name).append(text, retention);
      watchers.tell(name, [entry]);
      return entry.id;
    },
    async open(name) {
      const { oldestId, newestId } = open(name);
      return { oldestId, newestId };
    },
    read: async (name, afterId) => byName.get(name)?.read(afterId) ?? { newestId: NO_HISTORY },
    async remove(name) {
      if (discard(name)) watchers.tell(name, NO_HISTORY);
    },
    watch(name, watcher) {
      const remove = watchers.add(name, watcher);
      return {
        stop() {
          remove();
          if (byName.has(name)) keep(name);
        },
      };
    },
  };
}
