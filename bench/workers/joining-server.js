// A hub whose route subscribes each request to the channel that its path names.
import { createServer } from 'node:http';
import { createEventStream } from '../../dist/node/entries/server.js';
import { median } from '../harness.js';
import { counts, hub } from './counted-hub.js';
import { cpuMilliseconds } from './job.js';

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
    return process.send({ cpu: cpuMilliseconds() - cpuAtBegin, ...counts, gaps: hub.stats().gaps });
  const roundTrip = await timeRoundTrip();
  [cpuAtBegin, counts.calls] = [cpuMilliseconds(), 0];
  process.send({ roundTrip });
});
