// Holds every request until the last has come. Then it publishes a burst to them, or lets them all resume at once.
import { createServer } from 'node:http';
import { createClient } from 'redis';
import { RedisStore } from '../../dist/node/entries/redis.js';
import { Channel, createEventStream, Hub, ResumableStreams } from '../../dist/node/entries/server.js';
import { cpuMilliseconds, job } from './job.js';

const store =
  job.port && new RedisStore(await createClient({ url: `redis://127.0.0.1:${job.port}` }).connect());
const options = { store, history: job.events };
const face = job.isHub ? new Hub(options) : new Channel(options);
const namesOf = (user) => [`user:${user}`, 'all'];
const publish = (data) => (job.isHub ? face.publish('all', { data }) : face.publish({ data }));
const dataOf = (index) => (index === job.events - 1 ? '$' : '').padStart(job.bytes, 'x');
const range = (length) => Array.from({ length }, (_, index) => index);

// The storm must not cost this stream its lease.
const answers = new ResumableStreams({ store, leaseTimeout: 5000 });
await answers.start('answer', () => new ReadableStream());

/** Each client's id: they are spread evenly over the history. */
const ids = [];
const everyone = range(job.clients);
if (job.resumes) {
  for (const index of range(job.events)) {
    const users = everyone.filter((user) => (user * 7919) % job.events === index);
    const positions = await Promise.all(users.map((user) => face.position(job.isHub && namesOf(user))));
    users.forEach((user, at) => (ids[user] = positions[at]));
    await publish(dataOf(index));
  }
}

const subscribe = (stream, user) =>
  job.isHub ? face.subscribe(stream, namesOf(user)) : face.subscribe(stream);
const streams = [];
let begin, figures;
let stall = 0;

async function run() {
  if (!job.resumes) await Promise.all(streams.map(subscribe));
  begin = { cpu: cpuMilliseconds(), time: performance.now() };
  let last = begin.time;
  setInterval(() => {
    stall = Math.max(stall, performance.now() - last);
    last = performance.now();
  }, 1);
  if (job.resumes) streams.forEach(subscribe);
  else for (const index of range(job.events)) void publish(dataOf(index));
}

const server = createServer((request, response) => {
  if (request.url === '/end') {
    const [cpu, duration] = [cpuMilliseconds() - begin.cpu, performance.now() - begin.time];
    figures = { cpu, duration, stall, peak: process.resourceUsage().maxRSS / 1000 };
    return response.end();
  }
  request.headers['last-event-id'] = ids[streams.length];
  if (streams.push(createEventStream(request, response)) === job.clients) void run();
});
server.listen({ port: 0, host: '127.0.0.1', backlog: 8192 }, () => process.send(server.address().port));
process.on('message', async () => process.send({ ...figures, answer: await answers.state('answer') }));
