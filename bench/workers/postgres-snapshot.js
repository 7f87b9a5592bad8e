// Lets many events pass, perhaps while a snapshot is open, and then times the polls that find nothing.
import { setTimeout as sleep } from 'node:timers/promises';
import { finish, job } from './job.js';
import { follow } from './postgres-job.js';
import { appPool, isOutboxEmpty, startMeter, until } from './postgres-meters.js';

const CHANNELS = 1000;
await follow('idle');
if (job.hasSnapshot) {
  const reader = await appPool.connect();
  await reader.query('begin isolation level repeatable read; select 1');
}

for (let published = 0; published < job.events; published += CHANNELS) {
  await appPool.query(
    `select count(headwater.publish('user:' || id, 'credit', '{"credit":1}')) from generate_series(1, $1) id`,
    [CHANNELS],
  );
}
await until(isOutboxEmpty);
// Until the log of changes is down to its newest row, some of the store's calls are sweeps.
await until(async () => !(await appPool.query('select from headwater.changes offset 1 limit 1')).rowCount);
await sleep(500);

const readMeter = startMeter();
await sleep(3000);
const { backendCpu, queries } = readMeter();
finish(backendCpu / queries);
