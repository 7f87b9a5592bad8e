// A hub whose route subscribes each request to the channel that its path names.
import { createServer } from 'node:http';
import { createClient } from 'redis';
import { PostgresStore } from '../../dist/node/entries/postgres.js';
import { RedisStore } from '../../dist/node/entries/redis.js';
import { createEventStream, Hub } from '../../dist/node/entries/server.js';
import { nodePostgres } from '../../spec-tests/stores/postgres/drivers.js';
import { median } from '../harness.js';
import { cpuMilliseconds, job } from './job.js';

let calls = 0;
function counting(client, method) {
  const call = client[method].bind(client);
  return Object.assign(client, { [method]: (...values) => (calls++, call(...values)) });
}
const stores = {
  memory: () => undefined,
  Redis: async () =>
    new RedisStore(
      counting(await createClient({ url: `redis://127.0.0.1:${job.port}` }).connect(), 'sendCommand'),
    ),
  PostgreSQL: () => new PostgresStore(counting(nodePostgres.connect(job), 'query')),
};
const hub = new Hub({ store: await stores[job.store]() });

async function timeRoundTrip() {
  const times = [];
  while (times.length < 300) {
    const start = performance.now();
    await hub.position([`new ${Math.random()}`]);
    times.push(performance.now() - start);
  }
  return median(times);
}

const server = createServer((request, response) =>
  hub.subscribe(createEventStream(request, response), [request.url]),
);
server.listen({ port: 0, host: '127.0.0.1', backlog: 8192 }, () => process.send(server.address().port));

let cpuAtBegin;
process.on('message', async (message) => {
  if (message === 'end')
    return process.send({ cpu: cpuMilliseconds() - cpuAtBegin, calls, gaps: hub.stats().gaps });
  const roundTrip = await timeRoundTrip();
  [cpuAtBegin, calls] = [cpuMilliseconds(), 0];
  process.send({ roundTrip });
});
