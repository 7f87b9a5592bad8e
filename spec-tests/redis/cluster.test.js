import { RedisStore } from 'headwater-sse/redis';
import { Channel } from 'headwater-sse/server';
import { range } from '../support/fixtures.js';
import { connectRedis, newPrefix, redisServer, useCluster } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { clusterClients } from './clients.js';

describeWith({ 'redis-server': redisServer }, 'a cluster', () => {
  const cluster = useCluster();

  test.each(clusterClients)('$name spreads channels over the shards', async (kind) => {
    const prefix = newPrefix();
    const store = new RedisStore(await connectRedis(cluster, kind), { prefix });
    await Promise.all(
      range(90).map((name) => new Channel({ store, name: `${name}` }).publish({ data: 'x' })),
    );
    for (const node of cluster.primaries) expect((await node.keys(`${prefix}*`)).length).toBeGreaterThan(30);
  });
});
