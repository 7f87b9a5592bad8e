import { RedisStore } from 'headwater-sse/redis';
import { Channel } from 'headwater-sse/server';
import { testRedisStore } from '../redis-suite/shared-server.js';
import { range } from '../../support/fixtures.js';
import { connectRedis, eventually, newPrefix, redisServer, useCluster } from '../../support/redis.js';
import { describeWith } from '../../support/requirements.js';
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

    if (kind.library !== 'redis') return;

    test("a publish that one shard has yet to answer outlives the client's close()", async () => {
      const client = await connectRedis(cluster, kind);
      const channel = new Channel({ store: new RedisStore(client, { prefix: newPrefix() }) });
      await channel.publish({ data: 'a' });
      const tellAll = (...command) => Promise.all(cluster.primaries.map((node) => node.command(...command)));
      await tellAll('CLIENT', 'PAUSE', 60_000, 'WRITE');
      const outcome = channel.publish({ data: 'b' }).catch(({ message }) => message);
      await eventually(async () => /blocked_clients:1/.test(await tellAll('INFO', 'clients')));

      const disconnected = new Promise((resolve) => client.once('node-disconnect', resolve));
      const closed = client.close();
      await disconnected;
      await tellAll('CLIENT', 'UNPAUSE');
      expect(await outcome).toMatch(/^2-/);
      await closed;
    });
  });
});
