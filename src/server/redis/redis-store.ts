import { readOption } from '../../options/validate.js';
import type { HistoryStore, ListenerStore, Retention, Store } from '../store/store.js';
import type { StreamStore, StreamTerms } from '../store/stream-store.js';
import { adapt, type OtherRedisClient, type RedisClient } from './client.js';
import { createRedisHistories } from './histories.js';
import { createRedisListeners } from './listeners.js';
import { Redis } from './redis.js';
import { createRedisStreams } from './streams.js';

/** The options of a {@link RedisStore}. */
export interface RedisStoreOptions {
  /** What every key and Pub/Sub channel begins with. Default `headwater:`. */
  prefix?: string | null;
}

/**
 * Shares channels, resumable streams and listeners between processes, through Redis Streams. It sends commands on your
 * client, and opens one more connection while it has subscribers.
 */
export class RedisStore implements Store {
  /** Marks it as a store. The rest of a store is not public. */
  readonly isStore = true;
  /** @internal */
  readonly listeners: ListenerStore;
  private readonly redis: Redis;

  /** `client` comes from the `redis` package's `createClient()`. Connecting and closing it is up to you. */
  constructor(client: RedisClient, options?: RedisStoreOptions | null);
  /** `client` comes from `createCluster()`, or from `ioredis`. Connecting and closing it is up to you. */
  constructor(client: OtherRedisClient, options?: RedisStoreOptions | null);
  constructor(client: RedisClient | OtherRedisClient, options?: RedisStoreOptions | null) {
    this.redis = new Redis(adapt(client), readOption(options ?? {}, 'prefix', 'string') ?? 'headwater:');
    this.listeners = createRedisListeners(this.redis);
  }

  /** @internal */
  histories(retention: Retention): HistoryStore {
    return createRedisHistories(this.redis, retention);
  }

  /** @internal */
  streams(terms: StreamTerms): StreamStore {
    return createRedisStreams(this.redis, terms);
  }
}
