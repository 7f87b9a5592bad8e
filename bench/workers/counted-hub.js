// A hub on the job's store, and a count of its calls to that store.
import { createClient } from 'redis';
import { PostgresStore } from '../../dist/node/entries/postgres.js';
import { RedisStore } from '../../dist/node/entries/redis.js';
import { Hub } from '../../dist/node/entries/server.js';
import { nodePostgres } from '../../spec-tests/stores/postgres/drivers.js';
import { job } from './job.js';

export const counts = { calls: 0 };
function counting(client, method) {
  const call = client[method].bind(client);
  return Object.assign(client, { [method]: (...values) => (counts.calls++, call(...values)) });
}
const stores = {
  memory: () => undefined,
  Redis: async () =>
    new RedisStore(
      counting(await createClient({ url: `redis://127.0.0.1:${job.port}` }).connect(), 'sendCommand'),
    ),
  PostgreSQL: () => new PostgresStore(counting(nodePostgres.connect(job), 'query')),
};
export const store = await stores[job.store]();
export const hub = new Hub({ store });
