// Follows many channels through one store, while another store publishes to them.
import { setTimeout as sleep } from 'node:timers/promises';
import { RedisStore } from '../../dist/node/entries/redis.js';
import { Channel, createEventResponse } from '../../dist/node/entries/server.js';
import { finish, job, keepInFlight } from './job.js';
import { kind, store, totalCpuMilliseconds } from './redis-job.js';

const EVENTS = 20_000;
const channelsOf = (store) =>
  Array.from({ length: job.channels }, (_, name) => new Channel({ store, name: `${name}` }));
const [followed, published] = [channelsOf(store), channelsOf(new RedisStore(await kind.connect(job)))];

let missing = EVENTS;
let markDelivered;
const delivered = new Promise((resolve) => (markDelivered = resolve));

async function read(body) {
  for await (const bytes of body) {
    missing -= Buffer.from(bytes).toString().split('data:').length - 1;
    if (!missing) markDelivered();
  }
}

const subscribe = (number) =>
  new Promise((resolve) => {
    const use = (stream) => resolve(followed[number].subscribe(stream));
    void read(createEventResponse(new Request('http://127.0.0.1/'), use).body);
  });

async function cpuOf(work) {
  const before = await totalCpuMilliseconds();
  await work();
  return (await totalCpuMilliseconds()) - before;
}

const subscribing = await cpuOf(() => keepInFlight(job.channels, subscribe));
const publishing = await cpuOf(async () => {
  await keepInFlight(EVENTS, (number) => published[number % job.channels].publish({ data: 'x' }));
  await delivered;
});
globalThis.gc();
const heap = process.memoryUsage().heapUsed;
const idling = await cpuOf(() => sleep(10_000));

finish({
  'to subscribe to all, CPU ms': subscribing,
  'to publish and deliver an event, CPU µs': (1000 * publishing) / EVENTS,
  'while idle, CPU ms a second': idling / 10,
  'heap, MB': heap / 1e6,
});
