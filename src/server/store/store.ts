import type { Availability } from './availability.js';
import type { HistoryStore, Retention } from './histories.js';
import type { ListenerStore } from './listeners.js';
import type { Poller } from './poller.js';
import type { StreamStore, StreamTerms } from './streams.js';

/** Where channels and registries keep their state: a `RedisStore`, a `PostgresStore`, or by default memory. */
export interface Store {
  /** Marks it as a store. The rest of a store is not public. */
  readonly isStore: true;
  /** @internal */
  readonly backend: Backend;
}

/**
 * What a store does. Each operation is one attempt, which rejects with an `EventSourceError` or may hang:
 * retries, deadlines and polling are its callers' work.
 */
export interface Backend {
  histories(retention: Retention): HistoryStore;
  streams(terms: StreamTerms): StreamStore;
  readonly listeners: ListenerStore;
  /** Whether an operation that failed with this error may succeed later. */
  isTransient(error: unknown): boolean;
  /** Throws a `TypeError` for a channel's name that this store cannot tell from another. */
  assertName?(name: string): void;
  /** Absent in memory, where no change goes unheard and nothing expires while it is watched. */
  readonly poller?: Poller;
  /** Absent in memory. */
  readonly availability?: Availability;
}
