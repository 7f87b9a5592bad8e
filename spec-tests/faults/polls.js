// Keeps a few clients polling for 10,000 polls, and prints what has grown and what is left. It needs --expose-gc.
import { EventEmitter, getEventListeners, once, setMaxListeners } from 'node:events';
import { createServer } from 'node:http';
import { EventClient, EventSource, streamEvents } from 'headwater-sse';
import { createEventStream, Hub } from 'headwater-sse/server';

const hub = new Hub({ history: 2 });
const progress = new EventEmitter();
const counts = { polls: 0, opens: 0, errors: 0 };
let goal = 0;
/** The requests that wait while the heap is measured, so that each measurement finds the clients in one state. */
const waiting = [];

async function answer(request, response) {
  if (counts.polls >= goal) return progress.emit('waiting', waiting.push([request, response]));
  const own = request.url.split('?')[0];
  // A topic that stayed behind would be used again if the names were always the same.
  const names = [own, `poll:${counts.polls++}`];
  response.on('close', () => hub.delete(names[1]));
  // The id moves, so the next poll follows at once.
  await hub.publish(own, { data: 'a' });
  if (own.endsWith('serve')) await hub.serve(request, response, () => names, { maxDuration: 1 });
  else await hub.subscribe(createEventStream(request, response, { heartbeat: 1 }), names);
}

const server = createServer(answer);
const sockets = new Set();
server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
await once(server.listen(0, '127.0.0.1'), 'listening');

const { signal } = new AbortController();
setMaxListeners(0, signal);
const options = { polling: true, signal, heartbeatTimeout: 6e5, timeout: 6e5, headers: async () => ({}) };

function openSource(url, transport) {
  const source = new EventSource(url, { ...options, transport });
  source.onopen = () => counts.opens++;
  source.onerror = () => counts.errors++;
  return () => source.close();
}

/** Each returns the function that closes it. */
const faces = [
  (url) => openSource(url, 'node'),
  (url) => openSource(url, 'fetch'),
  (url) => {
    const client = new EventClient(url, options);
    client.connect();
    return () => client.disconnect();
  },
  (url) => {
    let isClosed = false;
    const reading = (async () => {
      for await (const event of streamEvents(url, { ...options, reconnect: true }))
        if (isClosed) return event;
    })();
    return () => ((isClosed = true), reading);
  },
];
const origin = `http://127.0.0.1:${server.address().port}`;
const closers = faces.flatMap((open, index) =>
  ['serve', 'subscribe'].map((route) => open(`${origin}/${index}/${route}`)),
);

function allow(polls) {
  goal += polls;
  for (const [request, response] of waiting.splice(0)) answer(request, response);
}

const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
const held = () => ({
  timers: timers(),
  listeners: getEventListeners(signal, 'abort').length,
  subscribers: hub.stats().subscribers,
});

async function stateAfter(polls) {
  allow(polls);
  while (waiting.length < closers.length) await once(progress, 'waiting');
  // Node's fetch lets go of a request in a finalizer, which runs a turn after a collection.
  for (let round = 0; round < 3; round++)
    await new Promise((resolve) => setImmediate(resolve, globalThis.gc()));
  return { heap: process.memoryUsage().heapUsed, held: held() };
}

const warm = await stateAfter(1000);
const late = await stateAfter(10_000);
const socketsForEach = sockets.size / closers.length;

allow(Infinity);
await Promise.all(closers.map((close) => close()));
// A response that has ended leaves its socket in the agent's pool, which this empties.
while (sockets.size || process.getActiveResourcesInfo().includes('TCPSocketWrap'))
  await new Promise((resolve) => setImmediate(resolve, server.closeIdleConnections()));

const { opens, errors } = counts;
const growth = late.heap - warm.heap;
console.log(
  JSON.stringify({ opens, errors, warm: warm.held, late: late.held, left: held(), socketsForEach, growth }),
);
server.close();
