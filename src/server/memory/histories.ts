import { Expiry } from '../store/expiry.js';
import {
  TRACE_LIFE,
  UNKNOWN_CHANGE,
  type Change,
  type Head,
  type HistoryStore,
  type Retention,
} from '../store/histories.js';
import { NO_HISTORY } from '../store/ids.js';
import { Watchers } from '../store/watchers.js';
import { MemoryHistory } from './history.js';

export interface MemoryHistories extends HistoryStore {
  /** Removes a history without telling its watchers. */
  discard(name: string): boolean;
}

export function createMemoryHistories(retention: Retention): MemoryHistories {
  const hasTtl = retention.ttl !== Infinity;
  const byName = new Map<string, MemoryHistory>();
  const watchers = new Watchers<Change>();
  /** Only a watcher can miss a disconnect, so each is kept while its channel has one. */
  const disconnects = new Map<string, number>();
  const expiry = new Expiry(hasTtl ? retention.ttl : TRACE_LIFE, (name) =>
    watchers.has(name) ? expiry.touch(name) : byName.delete(name),
  );

  function open(name: string, expires = hasTtl): MemoryHistory {
    let history = byName.get(name);
    if (!history) byName.set(name, (history = new MemoryHistory()));
    if (expires) expiry.touch(name);
    else if (expiry.has(name)) expiry.cancel(name);
    return history;
  }

  function headOf(name: string, history: MemoryHistory | undefined): Head {
    return { newestId: history?.newestId ?? NO_HISTORY, disconnectedAt: disconnects.get(name) ?? 0 };
  }

  function discard(name: string): boolean {
    expiry.cancel(name);
    return byName.delete(name);
  }

  return {
    maxCheckInterval: Infinity,
    discard,
    async append(name, text) {
      const entry = open(name).append(text, retention);
      watchers.tell(name, { kind: 'appended', entries: [entry], disconnectedAt: disconnects.get(name) ?? 0 });
      return entry.id;
    },
    open: async (name) => headOf(name, open(name)),
    check: async (name) => headOf(name, byName.get(name) ?? open(name, true)),
    async read(name, afterSequence, count) {
      const history = byName.get(name);
      return { ...headOf(name, history), entries: history?.read(afterSequence, count) ?? [] };
    },
    async remove(name) {
      if (discard(name)) watchers.tell(name, UNKNOWN_CHANGE);
    },
    async disconnect(name) {
      const count = (disconnects.get(name) ?? 0) + 1;
      if (watchers.has(name)) disconnects.set(name, count);
      return count;
    },
    watch(name, watcher) {
      const remove = watchers.add(name, watcher);
      return {
        stop() {
          remove();
          if (!watchers.has(name)) disconnects.delete(name);
          if (expiry.has(name)) expiry.touch(name);
        },
      };
    },
  };
}
