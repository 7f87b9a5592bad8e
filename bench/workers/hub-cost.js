// One hub and no sockets: the µs of CPU that a publish to one user takes, among so many channels and subscribers.
import { createEventResponse, Hub } from '../../dist/node/entries/server.js';
import { loads } from '../loads.js';
import { cpuMilliseconds, finish, job } from './job.js';

const COUNT = 50_000;
const hub = new Hub({ history: 10 });
let bytes = 0;
for (let user = 0; user < job.channels; user++) await hub.publish(`user:${user}`, { data: 'hello' });
for (let user = 0; user < job.subscribers; user++) {
  const subscribe = (stream) => hub.subscribe(stream, [`user:${user}`, 'all']);
  const { body } = createEventResponse(new Request('http://127.0.0.1/'), subscribe, { heartbeat: 0 });
  body.pipeTo(new WritableStream({ write: ({ length }) => void (bytes += length) }));
}

const [data] = loads.tokens.event(0);
async function publishAll() {
  for (let n = 0; n < COUNT; n++) {
    await hub.publish(`user:${n % 100}`, { data });
    if (n % 100 === 99) await new Promise(setImmediate);
  }
}
await publishAll();
const [start, before] = [cpuMilliseconds(), bytes];
await publishAll();
await new Promise(setImmediate);
if (bytes - before < COUNT * data.length) throw new Error('Events were not delivered.');
finish(((cpuMilliseconds() - start) * 1000) / COUNT);
