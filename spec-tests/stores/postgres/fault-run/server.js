// A process of the fault run. A GET subscribes to the channels in its query, and a POST publishes.
import { createServer } from 'node:http';
import { PostgresStore } from '../../../../dist/node/entries/postgres.js';
import { createEventStream, Hub } from '../../../../dist/node/entries/server.js';
import { drivers } from '../drivers.js';

const { port, driver } = JSON.parse(process.argv[2]);
const store = new PostgresStore(drivers[driver].connect({ port }, { user: 'web' }));
const hub = new Hub({ store, history: 1e7, historyBytes: Infinity });

const server = createServer(async (request, response) => {
  const query = new URL(request.url, 'http://127.0.0.1').searchParams;
  const names = query.getAll('name');
  if (request.method === 'POST') {
    const outcome = await hub.publish(names[0], { data: query.get('data') }).then(
      () => 'resolved',
      (error) => `rejected ${error.cause?.code}`,
    );
    return response.end(outcome);
  }

  if (!query.has('ssePoll')) response.on('finish', () => console.log(`The hub ended a stream of ${names}.`));
  const stream = createEventStream(request, response, { retry: 20 });
  await hub.subscribe(stream, names);
  if (!stream.closed) stream.send({ type: 'live', data: '' });
});
server.listen(0, '127.0.0.1', () => console.log('port', server.address().port));
