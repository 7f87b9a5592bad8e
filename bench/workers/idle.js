import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { finish, job, loadEventSource } from './job.js';

/** The least that a client on `node:http` can hold. */
function BareResponse(url) {
  get(url, (response) => {
    response.socket.setTimeout(0);
    this.response = response.on('data', () => this.onmessage());
    this.readyState = 1;
  });
}

const EventSource = job.contender.endsWith('(limit)') ? BareResponse : await loadEventSource(job.contender);
const sources = [];
const open = () =>
  new Promise((resolve, onerror) => {
    sources.push(Object.assign(new EventSource(`${job.url}/idle`), { onmessage: () => resolve(), onerror }));
  });

async function settledMemory() {
  for (let round = 0; round < 3; round++) await sleep(100).then(() => globalThis.gc());
  const { rss, heapUsed, external } = process.memoryUsage();
  return { rss: rss / 1e6, heap: (heapUsed + external) / 1e6 };
}

await open();
const before = await settledMemory();
for (let batch = 0; batch < 50; batch++) await Promise.all(Array.from({ length: 100 }, open));
const after = await settledMemory();
if (sources.some(({ readyState }) => readyState !== 1)) throw new Error('A connection did not stay open.');
finish({ rss: after.rss - before.rss, heap: after.heap - before.heap });
