// Broadcasts a burst of ten tokens for each request to /burst.
import { createServer } from 'node:http';
import { loads } from '../loads.js';
import { cpuMilliseconds, job, measureMemory } from './job.js';

const channels = {
  async Headwater() {
    const { Channel, createEventStream } = await import('../../dist/node/entries/server.js');
    const channel = new Channel();
    return {
      add: (request, response) => channel.subscribe(createEventStream(request, response)),
      send: (burst) => burst.forEach(([data]) => channel.publish({ data })),
    };
  },
  async 'Headwater Hub'() {
    const { createEventStream, Hub } = await import('../../dist/node/entries/server.js');
    const hub = new Hub();
    return {
      add: (request, response) =>
        hub.subscribe(createEventStream(request, response), [`user:${hub.size}`, 'all']),
      send: (burst) => burst.forEach(([data]) => hub.publish('all', { data })),
    };
  },
  async 'better-sse'() {
    const { createChannel, createSession } = await import('better-sse');
    const channel = createChannel();
    return {
      add: async (request, response) =>
        channel.register(await createSession(request, response, { serializer: String })),
      send: (burst) => burst.forEach(([data, eventId]) => channel.broadcast(data, 'message', { eventId })),
    };
  },
  async 'sse-channel'() {
    const channel = new (await import('sse-channel')).default();
    return {
      add: (request, response) => channel.addClient(request, response),
      send: (burst) => burst.forEach(([data, id]) => channel.send({ data, id })),
    };
  },
  'one prepared write (limit)'() {
    const responses = [];
    return {
      add(request, response) {
        response.writeHead(200, { 'Content-Type': 'text/event-stream' }).write(':\n\n');
        responses.push(response);
      },
      send(burst) {
        const bytes = Buffer.from(burst.map(([data, id]) => `id: ${id}\ndata: ${data}\n\n`).join(''));
        for (const response of responses) response.write(bytes);
      },
    };
  },
};

const channel = await channels[job.contender]();
let next = 0;
let start, end;
const server = createServer((request, response) => {
  if (request.url === '/') return channel.add(request, response);
  if (request.url === '/memory') return response.end(JSON.stringify(measureMemory()));
  start ??= cpuMilliseconds();
  if (request.url === '/end') end = cpuMilliseconds();
  else channel.send(Array.from({ length: 10 }, () => [loads.tokens.event(next)[0], String(++next)]));
  response.end();
});
server.listen({ port: 0, host: '127.0.0.1', backlog: 8192 }, () => process.send(server.address().port));
process.on('message', () => process.send(end - start));
