import { Hub } from 'headwater-sse/server';
import { afterwards } from '../support/fixtures.js';
import { redisServer, rootClient, useRedis } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { testOneServer } from './redis-suite/one-server.js';
import { testRedisStore } from './redis-suite/shared-server.js';
import { redisWorld } from './redis-suite/world.js';
import { testDisconnect } from './suite/disconnect.js';

// spec-tests/stores/redis/ runs the same on every other client, and on a cluster.
describeWith({ 'redis-server': redisServer }, 'RedisStore', () => {
  describe('on a shared server', () => testRedisStore(rootClient, useRedis()));
  describe('when no notification arrives', () => {
    const server = useRedis();
    testDisconnect(async (options) => {
      const world = redisWorld(server);
      const links = [await world.join(), await world.join()];
      links[0].setHearing(false);
      for (const { stop } of links) afterwards(stop);
      return links.map(({ store }) => new Hub({ store, ...options }));
    });
  });
  describe('on a server of its own', () => testOneServer(rootClient));
});
