// Clients that join at once, each with a session of its own. It sends a message once all have their first id.
// Asked for a number, it answers with all the events so far, once there are that many for each client.
import { EventEmitter, once } from 'node:events';
import { get } from 'node:http';
import { createParser } from '../../dist/node/entries/index.js';
import { job } from './job.js';

let events = 0;
const progress = new EventEmitter();

function onEvent({ type }) {
  if (type !== 'message') return;
  if (++events % job.clients === 0) progress.emit('round');
}

async function join(session) {
  const [response] = await once(get(`${job.url}/${session}`, { agent: false }), 'response');
  if (response.statusCode !== 200) throw new Error(`A client was answered with ${response.statusCode}.`);
  await new Promise((onId) => {
    const parser = createParser({ onId, onEvent });
    response.setEncoding('utf8').on('data', (text) => parser.feed(text));
  });
}

await Promise.all(Array.from({ length: job.clients }, (_, session) => join(session)));
process.send(0);
process.on('message', async (count) => {
  while (events < count * job.clients) await once(progress, 'round');
  process.send(events);
});
