// Reads one load with one client: a little of it to load the code, then all of it, and then all of it again.
import { get } from 'node:http';
import { loads } from '../loads.js';
import { createTally } from '../tally.js';
import { cpuMilliseconds, finish, job, loadEventSource } from './job.js';

const { contender, load, url, isThorough, isSlow, repeat = 1 } = job;

/** Each calls `add(data, id)` for every event until it gives true, and then closes. */
const readers = {
  async streamEvents(url, add) {
    const { streamEvents } = await import('../../dist/node/entries/index.js');
    for await (const { data, id } of streamEvents(url)) if (add(data, id)) break;
  },
  async 'lite streamEvents'(url, add) {
    const { streamEvents } = await import('../../dist/node/entries/lite.js');
    for await (const { data, id } of streamEvents(url)) if (add(data, id)) break;
  },
  async 'eventsource-client'(url, add) {
    const source = (await import('eventsource-client')).createEventSource(url);
    for await (const { data, id } of source) if (add(data, id)) break;
    source.close();
  },
  async 'fetch-event-stream'(url, add) {
    const { stream } = await import('fetch-event-stream');
    for await (const { data, id } of await stream(url)) if (add(data, id?.toString())) break;
  },
  async 'node:http (limit)'(url) {
    const response = await new Promise((resolve) => get(url, resolve));
    let left = Number(response.headers['x-length']);
    await new Promise((resolve) => response.on('data', ({ length }) => (left -= length) || resolve()));
    response.destroy();
  },
};

async function readWithEventSource(url, add) {
  const source = new (await loadEventSource(contender))(url);
  await new Promise((resolve, reject) => {
    source.onmessage = ({ data, lastEventId }) => add(data, lastEventId) && resolve();
    source.onerror = reject;
  });
  source.close();
}

/** Takes 20 ms for each megabyte, which is far slower than the server sends. */
function dawdle(data) {
  for (const until = performance.now() + data.length / 50_000; performance.now() < until;);
}

const read = readers[contender] ?? readWithEventSource;
const warmUp = createTally();
await read(`${url}/load/${load}/0`, (data, id) => warmUp.add(data, id) >= (load === 'huge' ? 1 : 500));

let longestGap = 0;
let lastTick = performance.now();
function tick() {
  longestGap = Math.max(longestGap, performance.now() - lastTick);
  lastTick = performance.now();
}
if (isSlow) setInterval(tick, 1);

async function measure() {
  const tally = createTally(isThorough);
  const count = loads[load].count * repeat;
  const start = cpuMilliseconds();
  await read(`${url}/load/${load}/${repeat}`, (data, id) => {
    if (isSlow) dawdle(data);
    return tally.add(data, id) === count;
  });
  return { ms: cpuMilliseconds() - start, delivered: tally.result() };
}

const first = await measure();
const last = isThorough || repeat > 1 ? first : await measure();
finish({ ...last, firstMs: first.ms, peakMB: process.resourceUsage().maxRSS / 1024, longestGap });
