// Passes what another process publishes on to its clients.
import { createServer } from 'node:http';
import { Channel, createEventStream } from '../../dist/node/entries/server.js';
import { job } from './job.js';
import { client, kind, store } from './redis-job.js';

const channel = new Channel({ store });

async function follow(stream) {
  if (job.contender === 'Headwater') return channel.subscribe(stream);
  if (kind.library === 'redis') return client.subscribe('bare', (data) => stream.send({ data }));
  return client.on('message', (_, data) => stream.send({ data })).subscribe('bare');
}

const server = createServer(async (request, response) => {
  const stream = createEventStream(request, response);
  await follow(stream);
  stream.send({ data: 'live' });
}).listen(0, '127.0.0.1', () => process.send(server.address().port));
