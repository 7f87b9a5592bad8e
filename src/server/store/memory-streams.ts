import { Expiry } from './expiry.js';
import { MemoryHistory } from './memory-history.js';
import { newTag, NO_HISTORY, type News, type Retention } from './store.js';
import {
  EARLY_CANCEL_LIFE,
  endingIdAfter,
  endingOf,
  type Ending,
  type StreamStore,
  type StreamTerms,
} from './stream-store.js';
import { Watchers } from './watchers.js';

const EVERYTHING: Retention = { count: Infinity, bytes: Infinity, ttl: Infinity };

/** These streams die with their producers' process, so they need no leases. */
export function createMemoryStreams({ ttl }: StreamTerms): StreamStore {
  const byKey = new Map<string, MemoryHistory>();
  const readers = new Watchers<News>();
  const producers = new Watchers<string>();
  const afterEnd = new Expiry(ttl, (key) => byKey.delete(key));
  const afterEarlyCancel = new Expiry(EARLY_CANCEL_LIFE, (key) => byKey.delete(key));
  const newestOf = (key: string): string => byKey.get(key)?.newestId ?? NO_HISTORY;

  /** Gives whether it was running. */
  function end(key: string, ending: Ending, expiry = afterEnd): boolean {
    const history = byKey.get(key);
    if (!history || endingOf(history.newestId)) return false;
    const entry = history.append('', EVERYTHING, endingIdAfter(history.newestId, ending));
    expiry.touch(key);
    readers.tell(key, [entry]);
    producers.tell(key, entry.id);
    return true;
  }

  return {
    async claim(key, tag) {
      if (!byKey.has(key)) byKey.set(key, new MemoryHistory(tag));
      return newestOf(key);
    },
    async append(key, previousId, texts, ending) {
      const history = byKey.get(key);
      if (history?.newestId !== previousId) return newestOf(key);
      const entries = texts.map((text) => history.append(text, EVERYTHING));
      if (entries.length) readers.tell(key, entries);
      if (ending) end(key, ending);
      return history.newestId;
    },
    async cancel(key) {
      if (byKey.has(key)) return end(key, 'cancelled');
      byKey.set(key, new MemoryHistory(newTag()));
      end(key, 'cancelled', afterEarlyCancel);
      return false;
    },
    async remove(key) {
      end(key, 'cancelled');
      byKey.delete(key);
      afterEnd.cancel(key);
      afterEarlyCancel.cancel(key);
    },
    open: async (key) => ({ oldestId: byKey.get(key)?.oldestId ?? NO_HISTORY, newestId: newestOf(key) }),
    read: async (key, afterId) => byKey.get(key)?.read(afterId) ?? { newestId: NO_HISTORY },
    watch: (key, watcher) => ({ stop: readers.add(key, watcher) }),
    watchEnd: (key, watcher) => ({ stop: producers.add(key, watcher) }),
  };
}
