import { demand, readOption } from '../../options/validate.js';
import type { Entry, HistoryStore, ListenerStore, Store } from '../store/store.js';
import { Bell } from './bell.js';
import type { RedisClient } from './client.js';
import { createRedisHistories } from './histories.js';
import { createRedisListeners } from './listeners.js';

/** The options of a {@link RedisStore}. */
export interface RedisStoreOptions {
  /** What every key begins with. Default `headwater:`. */
  prefix?: string | null;
}

/**
 * Shares channels and listeners between processes, through Redis Streams. It sends commands on your
 * client, and opens one more connection while it has subscribers.
 */
export class RedisStore implements Store {
  /** Marks it as a store. The rest of a store is not public. */
  readonly isStore = true;
  /** @internal */
  readonly histories: HistoryStore;
  /** @internal */
  readonly listeners: ListenerStore;

  /** `client` comes from `createClient()`. Connecting and closing it is up to you. */
  constructor(client: RedisClient, options?: RedisStoreOptions | null) {
    demand(
      typeof client?.sendCommand === 'function',
      'client',
      "come from the redis package's createClient()",
    );
    const prefix = readOption(options ?? {}, 'prefix', 'string') ?? 'headwater:';
    const bell = new Bell<Entry>(client, `${prefix}published`);
    this.histories = createRedisHistories(client, prefix, bell);
    this.listeners = createRedisListeners(client, prefix, bell);
  }
}
