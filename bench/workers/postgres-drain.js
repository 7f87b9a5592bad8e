// Fills the outbox, and has a store or maintain() empty it.
import { check } from '../harness.js';
import { finish, job } from './job.js';
import { follow, pool } from './postgres-job.js';
import { appPool, isOutboxEmpty, startMeter, until } from './postgres-meters.js';

const isByStore = job.by === 'a store';
let longestCall = 0;
const lentAt = new Map();
pool.on('acquire', (client) => lentAt.set(client, performance.now()));
pool.on('release', (_, client) => {
  longestCall = Math.max(longestCall, performance.now() - lentAt.get(client));
});
const maintain = () => pool.query('select headwater.maintain()');

const writer = await appPool.connect();
await writer.query('begin');
await writer.query(
  `select count(headwater.publish('user:' || number % $2, 'credit', '{"credit":1}')) from generate_series(1, $1) number`,
  [job.rows, job.channels],
);
await (isByStore ? follow('idle') : maintain());

longestCall = 0;
const readMeter = startMeter();
await writer.query('commit');
if (isByStore) await until(isOutboxEmpty);
else while (!(await isOutboxEmpty())) await maintain();
const { processCpu, backendCpu } = readMeter();
const result = { cpu: processCpu + backendCpu, longestCall };

const [{ sum }] = (await appPool.query('select sum(sequence)::int from headwater.channels')).rows;
check(job.by, sum, job.rows);
finish(result);
