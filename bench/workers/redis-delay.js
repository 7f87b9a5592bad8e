// Publishes one event at a time, and waits for it as a client of another process.
import { once } from 'node:events';
import { EventSource } from '../../dist/node/entries/index.js';
import { Channel } from '../../dist/node/entries/server.js';
import { check, median } from '../harness.js';
import { finish, job } from './job.js';
import { client, store } from './redis-job.js';

const [WARM_UP, EVENTS] = [1000, 2000];
const channel = new Channel({ store });
const publish = (data) =>
  job.contender === 'Headwater' ? channel.publish({ data }) : client.publish('bare', data);

const source = new EventSource(job.url);
await once(source, 'message');

const delays = [];
for (let number = 0; number < WARM_UP + EVENTS; number++) {
  const start = performance.now();
  const published = publish(`${number}`);
  const [{ data }] = await once(source, 'message');
  if (number >= WARM_UP) delays.push(1000 * (performance.now() - start));
  check(job.contender, data, `${number}`);
  await published;
}
finish({ middle: median(delays), slow: delays.sort((a, b) => a - b)[EVENTS * 0.99] });
