import { redisServer, useRedis } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { testModel } from './model/index.js';
import { redisWorld } from './redis-suite/world.js';

describe('in memory', () => testModel(() => ({ join: () => ({ stop() {} }) }), { isShared: false }));

describeWith({ 'redis-server': redisServer }, 'on Redis', () => {
  const server = useRedis();
  testModel(() => redisWorld(server), { isShared: true });
});
