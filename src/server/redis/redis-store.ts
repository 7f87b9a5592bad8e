import { readOption } from '../../options/validate.js';
import { assertWellFormed } from '../store/names.js';
import { Poller } from '../store/poller.js';
import type { Backend, Store } from '../store/store.js';
import { Calls } from './calls.js';
import { adapt, type OtherRedisClient } from './client.js';
import { isTransient } from './failures.js';
import { createRedisHistories } from './histories.js';
import { Layout } from './layout.js';
import { createRedisListeners } from './listeners.js';
import type { RedisClient } from './node-redis.js';
import { PubSub } from './pub-sub.js';
import { createRedisStreams } from './streams.js';

/** The options of a {@link RedisStore}. */
export interface RedisStoreOptions {
  /** What every key and Pub/Sub channel begins with. Default `headwater:`. */
  prefix?: string | null;
  /** Called when Redis stops answering, with an error that names the cause, and when it answers again. */
  onAvailability?: ((isAvailable: boolean, error?: Error) => unknown) | null;
}

const LEAST_POLL_INTERVAL = 1000;

/**
 * Shares channels, resumable streams and listeners between processes, through Redis Streams. It sends
 * commands on your client, and opens one more connection while it has subscribers.
 */
export class RedisStore implements Store {
  /** Marks it as a store. The rest of a store is not public. */
  readonly isStore = true;
  /** @internal */
  readonly backend: Backend;

  /** `client` comes from the `redis` package's `createClient()`. Connecting and closing it is up to you. */
  constructor(client: RedisClient, options?: RedisStoreOptions | null);
  /** `client` comes from `createCluster()`, or from `ioredis`. Connecting and closing it is up to you. */
  constructor(client: OtherRedisClient, options?: RedisStoreOptions | null);
  constructor(client: RedisClient | OtherRedisClient, given?: RedisStoreOptions | null) {
    const options = given ?? {};
    const adapter = adapt(client);
    const layout = new Layout(adapter, readOption(options, 'prefix', 'string') ?? 'headwater:');
    const calls = new Calls(adapter, layout, readOption(options, 'onAvailability', 'function'));
    const redis = { adapter, layout, calls, pubSub: new PubSub(adapter, layout, calls.sender) };

    this.backend = {
      histories: (retention) => createRedisHistories(redis, retention),
      streams: (terms) => createRedisStreams(redis, terms),
      listeners: createRedisListeners(redis),
      isTransient(error) {
        const { cause } = error as { cause?: Error };
        return adapter.isOpen() && !!cause && isTransient(cause);
      },
      assertName: assertWellFormed,
      // At most 1,000 checks a second. In a cluster, where each is a call of its own, 100.
      poller: new Poller((count) => Math.max(LEAST_POLL_INTERVAL, count * (adapter.isCluster ? 10 : 1))),
      availability: calls.availability,
    };
  }

  /** Whether Redis is answering. While the store is in use, it turns false within 5 s of an outage. */
  get isAvailable(): boolean {
    return !this.backend.availability!.error;
  }
}
