// Passes what is published to `orders` on to its clients. Asked for a count, it answers once it has had that many.
// Asked for 'memory', it answers with its peak in MB. With no client, it follows `job.channel`, or `orders`.
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { createEventStream } from '../../dist/node/entries/server.js';
import { job } from './job.js';
import { follow, hub, startSocketIo } from './postgres-job.js';

const server = createServer(async (request, response) => {
  const stream = createEventStream(request, response);
  await hub.subscribe(stream, ['orders']);
  stream.send({ data: 'live' });
});

let delivered = 0;
if (job.contender === 'Socket.IO adapter')
  startSocketIo(server).io.on('connection', (socket) => (socket.join('orders'), socket.send('live')));
else await follow(job.channel ?? 'orders', (text) => (delivered += text.split('event: invoice').length - 1));

process.on('message', async (expected) => {
  if (expected === 'memory') return process.send(process.resourceUsage().maxRSS / 1024);
  for (let tries = 0; delivered < expected && tries < 50; tries++) await sleep(100);
  process.send(delivered);
});
process.on('disconnect', () => process.exit());
server.listen(0, '127.0.0.1', () => process.send(server.address().port));
