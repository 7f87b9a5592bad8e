import { RedisStore } from 'headwater-sse/redis';
import { testHub, testSharedHub } from '../hub/suite.js';
import { connectRedis, newPrefix, redisServer, useCluster } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { clientNamed } from './clients.js';

describeWith({ 'redis-server': redisServer }, 'a hub on a cluster', () => {
  const cluster = useCluster();

  describe.each(['redis 6 cluster', 'ioredis 6 cluster'])('of %s', (name) => {
    const createStore = async () =>
      new RedisStore(await connectRedis(cluster, clientNamed(name)), { prefix: newPrefix() });
    testHub(createStore);
    testSharedHub(createStore);
  });
});
