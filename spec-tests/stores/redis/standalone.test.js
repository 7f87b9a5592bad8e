import { Hub } from 'headwater-sse/server';
import { afterwards } from '../../support/fixtures.js';
import { testOneServer } from '../redis-suite/one-server.js';
import { testRedisStore } from '../redis-suite/shared-server.js';
import { redisServer, useRedis } from '../../support/redis.js';
import { describeWith } from '../../support/requirements.js';
import { redisWorld } from '../redis-suite/world.js';
import { testDisconnect } from '../suite/disconnect.js';
import { standaloneClients } from './clients.js';

describeWith({ 'redis-server': redisServer }, 'RedisStore', () => {
  const server = useRedis();
  describe.each(standaloneClients)('on $name', (kind) => {
    // `npm test` runs these on redis 6.
    if (kind.name !== 'redis 6') describe('and a shared server', () => testRedisStore(kind, server));
    describe('and a server of its own', () => testOneServer(kind));
  });

  describe('disconnect(), when no notification arrives', () => {
    testDisconnect(async (options) => {
      const world = redisWorld(server);
      const links = [await world.join(), await world.join()];
      links[0].setHearing(false);
      for (const { stop } of links) afterwards(stop);
      return links.map(({ store }) => new Hub({ store, ...options }));
    });
  });
});
