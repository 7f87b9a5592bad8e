import { newPrefix, redisServer, useRedis } from '../../support/redis.js';
import { describeWith } from '../../support/requirements.js';
import { testPolledProcesses } from '../polled-processes.js';

describeWith({ 'redis-server': redisServer }, 'polls that go to two processes in turn, on Redis', () => {
  const redis = useRedis();

  testPolledProcesses(
    (body) => `
      import { RedisStore } from 'headwater-sse/redis';
      import { Hub, ResumableStreams } from 'headwater-sse/server';
      import { createClient } from 'redis';
      const client = await createClient({ socket: { host: '127.0.0.1', port: ${redis.port} } }).connect();
      const store = new RedisStore(client, { prefix: '${newPrefix()}' });
      ${body}`,
  );
});
