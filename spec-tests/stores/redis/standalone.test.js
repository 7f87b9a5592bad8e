import { testOneServer } from '../redis-suite/one-server.js';
import { testRedisStore } from '../redis-suite/shared-server.js';
import { redisServer, useRedis } from '../../support/redis.js';
import { describeWith } from '../../support/requirements.js';
import { standaloneClients } from './clients.js';

describeWith({ 'redis-server': redisServer }, 'RedisStore', () => {
  const server = useRedis();
  // `npm test` runs these on redis 6.
  describe.each(standaloneClients.filter(({ name }) => name !== 'redis 6'))('on $name', (kind) => {
    describe('and a shared server', () => testRedisStore(kind, server));
    describe('and a server of its own', () => testOneServer(kind));
  });
});
