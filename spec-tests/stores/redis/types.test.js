import { resolve } from 'node:path';
import { useConsumer } from '../../package/consumer.js';

const consumer = useConsumer();
const LIBRARIES = ['redis5', 'redis6', 'ioredis5', 'ioredis6'];
beforeAll(() => {
  consumer.link('@types');
  for (const name of LIBRARIES) consumer.link(resolve('spec-tests/stores/redis/node_modules', name), name);
});

const nodeRedis = `
  new RedisStore(library.createClient());
  new RedisStore(await library.createClient({ RESP: 3 }).connect(), { prefix: 'a:' });
  new RedisStore(library.createClient({ RESP: 2 }).withTypeMapping({ [library.RESP_TYPES.BLOB_STRING]: Buffer }));
  new RedisStore(library.createCluster({ rootNodes: [] }));
  // @ts-expect-error -- the promise is no client
  new RedisStore(library.createClient().connect());`;

const ioRedis = `
  new RedisStore(new library.Redis(), { prefix: 'a:' });
  new RedisStore(new library.Cluster([]));
  // @ts-expect-error -- the class is no client
  new RedisStore(library.Redis);`;

test('the types accept each supported client', async () => {
  const sourceOf = (name) => `
    import * as library from '${name}';
    import { RedisStore } from 'headwater-sse/redis';
    ${name.startsWith('io') ? ioRedis : nodeRedis}`;
  const files = Object.fromEntries(LIBRARIES.map((name) => [`${name}.mts`, sourceOf(name)]));
  const options = { lib: ['es2022'], types: ['node'], skipLibCheck: true };
  expect(await consumer.compile('clients', options, files)).toBe('');
}, 180_000);
