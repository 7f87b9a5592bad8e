import { redisServer, rootClient, useRedis } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { testOneServer } from './redis-suite/one-server.js';
import { testRedisStore } from './redis-suite/shared-server.js';

// spec-tests/stores/redis/ runs the same on every other client, and on a cluster.
describeWith({ 'redis-server': redisServer }, 'RedisStore', () => {
  describe('on a shared server', () => testRedisStore(rootClient, useRedis()));
  describe('on a server of its own', () => testOneServer(rootClient));
});
