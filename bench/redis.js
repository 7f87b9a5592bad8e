// The section on RedisStore.
import { launchRedis } from '../spec-tests/support/redis-servers.js';
import { mediansOf, printTable, runWorker, sample, startServer, times } from './harness.js';

const CLIENTS = ['redis 6', 'ioredis 6'];

async function withRedis(use) {
  const redis = await launchRedis();
  return use(redis.port).finally(redis.stop);
}

async function publishing() {
  const rows = [];
  for (const client of CLIENTS) {
    for (const channels of [1, 10, 100]) {
      const [runs] = await sample([client], () =>
        withRedis((port) => runWorker('redis-publish', { client, port, channels })),
      );
      const { bare, store, ratio, bareCpu, storeCpu } = mediansOf(runs);
      rows.push([
        client,
        channels,
        bare.toFixed(0),
        store.toFixed(0),
        times(ratio),
        bareCpu.toFixed(1),
        storeCpu.toFixed(1),
      ]);
    }
  }
  const header = ['', 'channels', 'bare', 'Headwater', 'ratio', 'bare, CPU µs', 'Headwater, CPU µs'];
  printTable('Publishing to Redis with 100 in flight: events a second', header, rows);
}

async function delay() {
  const rows = [];
  for (const client of CLIENTS) {
    const contenders = ['Headwater', 'PUBLISH and a write (limit)'];
    const samples = await sample(contenders, (contender) =>
      withRedis(async (port) => {
        const job = { client, port, contender };
        const server = await startServer('redis-follower', job);
        return runWorker('redis-delay', { ...job, url: server.url }).finally(server.stop);
      }),
    );
    for (const [index, { middle, slow }] of samples.map(mediansOf).entries())
      rows.push([client, contenders[index], middle.toFixed(0), slow.toFixed(0)]);
  }
  printTable(
    'µs from a publish in one process to a client of another',
    ['', '', 'median', '99th percentile'],
    rows,
  );
}

async function growth() {
  const sizes = [1000, 10_000];
  const samples = await sample(sizes, (channels) =>
    withRedis((port) => runWorker('redis-channels', { client: CLIENTS[0], port, channels })),
  );
  const [few, many] = samples.map(mediansOf);
  const rows = Object.keys(few).map((key) => [
    key,
    few[key].toFixed(1),
    many[key].toFixed(1),
    times(many[key] / few[key]),
  ]);
  printTable('Channels in Redis with a subscriber each', ['', '1,000', '10,000', 'ratio'], rows);
}

export async function redis() {
  await publishing();
  await delay();
  await growth();
}
