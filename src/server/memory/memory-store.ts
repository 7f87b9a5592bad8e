import { assertOption } from '../../options/validate.js';
import type { Backend, Store } from '../store/store.js';
import { createMemoryHistories, type MemoryHistories } from './histories.js';
import { createMemoryListeners } from './listeners.js';
import { createMemoryStreams } from './streams.js';

/** What is behind the `store` option, or else a new store in memory. */
export function resolveBackend(store: Store | null | undefined): Backend {
  assertOption(store == null || store.isStore, 'store', 'be a RedisStore or a PostgresStore');
  if (store) return store.backend;
  // It has one owner, who always asks for the same retention.
  let histories: MemoryHistories | undefined;
  return {
    histories: (retention) => (histories ??= createMemoryHistories(retention)),
    streams: createMemoryStreams,
    listeners: createMemoryListeners((name) => histories?.discard(name)),
    isTransient: () => false,
  };
}
