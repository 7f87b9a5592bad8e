import { redisServer, rootClient, useRedis } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { testRedisStore } from './redis-suite/shared-server.js';

// spec-tests/stores/redis/ runs the same on every other client and on a cluster, and what needs a server to itself.
describeWith({ 'redis-server': redisServer }, 'RedisStore', () => testRedisStore(rootClient, useRedis()));
