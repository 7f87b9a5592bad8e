import { setTimeout as sleep } from 'node:timers/promises';
import { RedisStore } from 'headwater-sse/redis';
import { Hub } from 'headwater-sse/server';
import { serveHub } from '../suite/hub.js';
import { range } from '../../support/fixtures.js';
import { connectRedis, redisServer, startRedis } from '../../support/redis.js';
import { describeWith } from '../../support/requirements.js';

describeWith({ 'redis-server': redisServer }, 'a hub on one Redis', () => {
  test('100,000 idle channels leave no key after ttl, and one with a subscriber stays', async () => {
    const client = await connectRedis(await startRedis());
    const { hub, join } = await serveHub(new Hub({ store: new RedisStore(client), ttl: 8000 }));
    await join(['kept']);
    for (const batch of range(100)) {
      await Promise.all(range(1000).map((user) => hub.publish(`user:${batch}:${user}`, { data: 'hello' })));
    }
    expect(await client.dbSize()).toBeGreaterThan(2000);
    while ((await client.keys('*user*')).length) await sleep(500);
    expect(await client.keys('*')).toEqual(['headwater:channel:kept:state']);
  });
});
