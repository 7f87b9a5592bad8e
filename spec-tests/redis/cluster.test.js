import { RedisStore } from 'headwater-sse/redis';
import { Channel } from 'headwater-sse/server';
import { testRedisStore } from '../server/stores/redis-store.js';
import { range } from '../support/fixtures.js';
import { connectRedis, newPrefix, redisServer, useCluster } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { clusterClients } from './clients.js';

describeWith({ 'redis-server': redisServer }, 'RedisStore', () => {
  const cluster = useCluster();

  describe.each(clusterClients)('on $name', (kind) => {
    testRedisStore(kind, cluster);

    test('channels are spread over the shards', async () => {
      const prefix = newPrefix();
      const store = new RedisStore(await connectRedis(cluster, kind), { prefix });
      await Promise.all(
        range(90).map((name) => new Channel({ store, name: `${name}` }).publish({ data: 'x' })),
      );
      for (const node of cluster.primaries)
        expect((await node.keys(`${prefix}*`)).length).toBeGreaterThan(30);
    });
  });
});
