// A hub with one channel, whose events say when they were published. It counts its requests.
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { createEventStream, Hub } from '../../dist/node/entries/server.js';
import { clock, cpuMilliseconds, measureMemory } from './job.js';

const hub = new Hub();
/** By the client's path. */
const requestsOf = new Map();
const requests = () => [...requestsOf.values()].reduce((sum, count) => sum + count, 0);

async function publishWhile(rate, goesOn) {
  const start = clock();
  for (let count = 1; goesOn(count); count++) {
    await hub.publish('all', { data: String(clock()) });
    await sleep(Math.max(start + (1000 * count) / rate - clock(), 0));
  }
}

const questions = {
  /** Publishes `rate` events a second, and answers with what that time cost, for each second. */
  async run({ rate, seconds }) {
    requestsOf.clear();
    const [start, cpu] = [clock(), cpuMilliseconds()];
    await (rate ? publishWhile(rate, (count) => count <= rate * seconds) : sleep(1000 * seconds));
    const elapsed = (clock() - start) / 1000;
    return {
      cpu: (cpuMilliseconds() - cpu) / elapsed,
      requests: requests() / elapsed,
      mostRequests: Math.max(0, ...requestsOf.values()) / elapsed,
    };
  },
  /** Publishes until there have been so many polls. */
  async cause(polls) {
    requestsOf.clear();
    await publishWhile(10, () => requests() < polls);
    return requests();
  },
  published: () => hub.stats().published,
  subscribers: () => hub.stats().subscribers,
  memory: measureMemory,
};

const server = createServer((request, response) => {
  const [path] = request.url.split('?');
  requestsOf.set(path, (requestsOf.get(path) ?? 0) + 1);
  hub.subscribe(createEventStream(request, response), ['all']);
});
server.listen({ port: 0, host: '127.0.0.1', backlog: 8192 }, () => process.send(server.address().port));
process.on('message', async ([question, value]) => process.send(await questions[question](value)));
