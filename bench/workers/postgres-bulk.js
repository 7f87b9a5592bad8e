// Runs one UPDATE that publishes to a channel for each row, and times other channels until all is delivered.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { EventSource } from '../../dist/node/entries/index.js';
import { createEventStream } from '../../dist/node/entries/server.js';
import { check, median } from '../harness.js';
import { finish, job, keepInFlight } from './job.js';
import { follow, hub } from './postgres-job.js';
import { appPool, isOutboxEmpty, until } from './postgres-meters.js';

await appPool.query(`
  create table users as select id, 0 as credit from generate_series(0, ${job.rows - 1}) id;
  create function publish_user() returns trigger language plpgsql as $$
  begin
    perform headwater.publish('user:' || new.id, 'credit', row_to_json(new));
    return null;
  end $$;
  create trigger publish_user after update on users for each row execute function publish_user()`);

const heard = { events: 0, gaps: 0 };
function count(text) {
  heard.events += text.split('event: credit').length - 1;
  heard.gaps += text.split('event: channel.gap').length - 1;
}
const nameOf = (index) => `user:${Math.floor((index * job.rows) / job.followed)}`;
await keepInFlight(job.followed, (index) => follow(nameOf(index), count));

const server = createServer((request, response) => {
  void hub.subscribe(createEventStream(request, response), ['orders']);
});
await once(server.listen(0, '127.0.0.1'), 'listening');
const client = new EventSource(`http://127.0.0.1:${server.address().port}`);
await once(client, 'open');

async function millisecondsOf(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

let isDrained = false;
let rejections = 0;
async function probe(work) {
  const delays = [];
  do {
    delays.push(await millisecondsOf(work));
    // These pauses spread the probes over the poll interval.
    await sleep(50 + ((7 * delays.length) % 50));
  } while (!isDrained);
  return [median(delays), Math.max(...delays)];
}

const publish = () => hub.publish('chat', { data: 'hello' }).catch(() => rejections++);
const deliver = () =>
  Promise.all([once(client, 'message'), appPool.query(`select headwater.publish('orders', null, 'paid')`)]);
async function drain() {
  await until(async () => heard.events + heard.gaps >= job.followed && (await isOutboxEmpty()));
  isDrained = true;
}

await Promise.all([publish(), deliver()]);
const updating = await millisecondsOf(() => appPool.query('update users set credit = credit + 1'));
const [draining, publishes, events] = await Promise.all([
  millisecondsOf(drain),
  probe(publish),
  probe(deliver),
]);
check('The bulk', heard.events, job.followed);
finish({
  'the UPDATE, ms': updating,
  'from its commit until all is delivered, ms': draining,
  'hub.publish, median ms': publishes[0],
  'hub.publish, slowest ms': publishes[1],
  'hub.publish, rejections': rejections,
  'an event from SQL to a client, median ms': events[0],
  'an event from SQL to a client, slowest ms': events[1],
});
