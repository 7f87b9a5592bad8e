import { testOneServer } from '../server/stores/one-server.js';
import { testRedisStore } from '../server/stores/redis-store.js';
import { redisServer, useRedis } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { standaloneClients } from './clients.js';

describeWith({ 'redis-server': redisServer }, 'RedisStore', () => {
  const server = useRedis();
  describe.each(standaloneClients)('on $name', (kind) => {
    describe('and a shared server', () => testRedisStore(kind, server));
    describe('and a server of its own', () => testOneServer(kind));
  });
});
