// Publishes many events of 1 KB in one transaction, and reads them as a client of another process.
import { once } from 'node:events';
import { EventSource } from '../../dist/node/entries/index.js';
import { finish, job } from './job.js';
import { pool } from './postgres-job.js';

const client = new EventSource(job.url);
await once(client, 'message');

const counts = { 'events received': 0, gaps: 0, reconnects: 0 };
client.addEventListener('channel.gap', () => counts.gaps++);
client.addEventListener('open', () => counts.reconnects++);
let newest = 0;
const ending = new Promise((resolve) => {
  client.addEventListener('row', ({ data }) => {
    const number = parseInt(data);
    if (number <= newest) throw new Error(`Event ${number} came after ${newest}.`);
    newest = number;
    counts['events received']++;
    // A history always keeps its newest event, so this comes even after a gap.
    if (number === job.events) resolve();
  });
});

const start = performance.now();
await pool.query(
  `select count(headwater.publish('orders', 'row', rpad(number::text, 1000, 'x'))) from generate_series(1, $1) number`,
  [job.events],
);
const committedAt = performance.now();
await ending;
finish({
  ...counts,
  'the transaction, ms': committedAt - start,
  'from its commit to the last event, ms': performance.now() - committedAt,
});
