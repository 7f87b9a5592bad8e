import { RedisStore } from 'headwater-sse/redis';
import { connectRedis, newPrefix, redisServer, useRedis } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { createStreams } from './suite/resumable-readers.js';

/** Runs `body` for each store. It is given an async function of the options, which makes streams. */
export function describeOnEachStore(body) {
  describe('in memory', () => body(async (options) => createStreams(options)));

  describeWith({ 'redis-server': redisServer }, 'on Redis', () => {
    const redis = useRedis();
    body(async (options) => {
      const store = new RedisStore(await connectRedis(redis), { prefix: newPrefix() });
      return createStreams({ store, ...options });
    });
  });
}
