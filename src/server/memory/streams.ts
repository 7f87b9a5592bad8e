import { Expiry } from '../store/expiry.js';
import type { Change, Entry, Head, Retention } from '../store/histories.js';
import { endingIdAfter, endingOf, NO_HISTORY, type Ending } from '../store/ids.js';
import { EARLY_CANCEL_LIFE, type StreamStore, type StreamTerms } from '../store/streams.js';
import { Watchers } from '../store/watchers.js';
import { MemoryHistory } from './history.js';

const EVERYTHING: Retention = { count: Infinity, bytes: Infinity, ttl: Infinity };

/** These streams die with their producers' process, so they need no leases. */
export function createMemoryStreams({ ttl }: StreamTerms): StreamStore {
  const byKey = new Map<string, MemoryHistory>();
  const readers = new Watchers<Change>();
  const producers = new Watchers<string>();
  const afterEnd = new Expiry(ttl, (key) => byKey.delete(key));
  const afterEarlyCancel = new Expiry(EARLY_CANCEL_LIFE, (key) => byKey.delete(key));

  const newestOf = (key: string): string => byKey.get(key)?.newestId ?? NO_HISTORY;
  const headOf = (key: string): Head => ({ newestId: newestOf(key), disconnectedAt: 0 });
  const tellReaders = (key: string, entries: Entry[]): void =>
    readers.tell(key, { kind: 'appended', entries, disconnectedAt: 0 });

  /** Returns whether it was running. */
  function end(key: string, ending: Ending, expiry = afterEnd): boolean {
    const history = byKey.get(key);
    if (!history || endingOf(history.newestId)) return false;
    const entry = history.append('', EVERYTHING, endingIdAfter(history.newestId, ending));
    expiry.touch(key);
    tellReaders(key, [entry]);
    producers.tell(key, entry.id);
    return true;
  }

  return {
    maxCheckInterval: Infinity,
    async claim(key, tag) {
      if (!byKey.has(key)) byKey.set(key, new MemoryHistory(tag));
      return newestOf(key);
    },
    async append(key, previousId, texts, ending) {
      const history = byKey.get(key);
      if (history?.newestId !== previousId) return newestOf(key);
      const entries = texts.map((text) => history.append(text, EVERYTHING));
      if (entries.length) tellReaders(key, entries);
      if (ending) end(key, ending);
      return history.newestId;
    },
    async cancel(key) {
      if (byKey.has(key)) return end(key, 'cancelled');
      byKey.set(key, new MemoryHistory());
      end(key, 'cancelled', afterEarlyCancel);
      return false;
    },
    async remove(key) {
      end(key, 'cancelled');
      byKey.delete(key);
      afterEnd.cancel(key);
      afterEarlyCancel.cancel(key);
    },
    open: async (key) => headOf(key),
    check: async (key) => headOf(key),
    read: async (key, afterSequence, count) => ({
      ...headOf(key),
      entries: byKey.get(key)?.read(afterSequence, count) ?? [],
    }),
    watch: (key, watcher) => ({ stop: readers.add(key, watcher) }),
    watchEnd: (key, watcher) => ({ stop: producers.add(key, watcher) }),
  };
}
