// Publishes one event at a time, and waits for it as a client of another process.
import { setTimeout as sleep } from 'node:timers/promises';
import { io } from 'socket.io-client';
import { EventSource } from '../../dist/node/entries/index.js';
import { check, median } from '../harness.js';
import { finish, job } from './job.js';
import { hub, pool, startSocketIo } from './postgres-job.js';

const [WARM_UP, EVENTS] = [5, 50];
const isSocketIo = job.contender === 'Socket.IO adapter';
const emit = isSocketIo && startSocketIo().emit;
const publish = {
  'a transaction': (data) => pool.query(`select headwater.publish('orders', null, $1)`, [data]),
  'hub.publish': (data) => hub.publish('orders', { data }),
  'Socket.IO adapter': (data) => emit('orders', data),
}[job.contender];

let onData;
const next = () => new Promise((resolve) => (onData = resolve));
if (isSocketIo) io(job.url, { transports: ['websocket'] }).on('message', (data) => onData(data));
else new EventSource(job.url).onmessage = ({ data }) => onData(data);
await next();

const delays = [];
for (let number = -WARM_UP; number < EVENTS; number++) {
  // An event arrives just after a poll. These pauses spread the commits evenly over the interval.
  await sleep(50 + Math.abs(number));
  const start = performance.now();
  const [data] = await Promise.all([next(), publish(`${number}`)]);
  if (number >= 0) delays.push(performance.now() - start);
  check(job.contender, data, `${number}`);
}
finish({ middle: median(delays), slow: Math.max(...delays) });
