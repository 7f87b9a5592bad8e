// Opens and closes 10,000 connections, in every state, and prints what is left. It needs --expose-gc.
import { getEventListeners, once, setMaxListeners } from 'node:events';
import { createServer } from 'node:http';
import { EventClient, EventSource, streamEvents } from 'headwater-sse';
import { Channel, createEventStream } from 'headwater-sse/server';

const channel = new Channel();
const server = createServer((request, response) => {
  if (request.url === '/silent') return;
  if (request.url === '/refused') return response.writeHead(503).end();
  const stream = createEventStream(request, response);
  channel.subscribe(stream);
  stream.send({ data: 'a' });
  stream.send({ data: 'b' });
  if (request.url === '/ending') stream.close();
});
const sockets = new Set();
server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
await once(server.listen(0, '127.0.0.1'), 'listening');

const { signal } = new AbortController();
setMaxListeners(0, signal);
const urlOf = (path) => `http://127.0.0.1:${server.address().port}${path}`;
const options = { signal, heartbeatTimeout: 6e5, timeout: 6e5, retry: 6e5, retryStatuses: [503] };

const closeAfter = (path, wait, more) => async () => {
  const source = new EventSource(urlOf(path), { ...options, ...more });
  await (typeof wait === 'string'
    ? new Promise((resolve) => source.addEventListener(wait, resolve))
    : wait?.());
  source.close();
};

const cycles = [
  closeAfter('/'),
  closeAfter('/', undefined, { headers: () => new Promise(() => {}) }),
  closeAfter('/silent', () => once(server, 'request')),
  closeAfter('/', 'open'),
  closeAfter('/', 'message'),
  closeAfter('/ending', 'error'),
  closeAfter('/refused', 'error'),
  closeAfter('/refused', 'error', { reconnect: false }),
  async () => {
    for await (const event of streamEvents(urlOf('/'), options)) return event;
  },
  async () => (await new EventClient(urlOf('/'), options).connect()).disconnect(),
];

async function heapAfter(rounds) {
  for (let round = 0; round < rounds; round++) await Promise.all(cycles.map((cycle) => cycle()));
  // A response that has ended leaves its socket in the agent's pool, which this empties.
  server.closeIdleConnections();
  while (sockets.size || process.getActiveResourcesInfo().includes('TCPSocketWrap'))
    await new Promise(setImmediate);
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

const warm = await heapAfter(200);
const growth = (await heapAfter(1000)) - warm;
const timers = process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
const listeners = getEventListeners(signal, 'abort').length;
console.log(JSON.stringify({ timers, listeners, subscribers: channel.size, growth }));
server.close();
