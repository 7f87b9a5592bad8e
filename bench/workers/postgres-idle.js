// Follows many channels, to which nobody publishes.
import { setTimeout as sleep } from 'node:timers/promises';
import { finish, job, keepInFlight } from './job.js';
import { follow } from './postgres-job.js';
import { startMeter } from './postgres-meters.js';

const SECONDS = 4;
await keepInFlight(job.channels, (name) => follow(`${process.pid} ${name}`));
globalThis.gc();
await sleep(1000);

const readMeter = startMeter();
await sleep(1000 * SECONDS);
const { queries, processCpu, backendCpu } = readMeter();
finish({
  'queries a second': queries / SECONDS,
  "the process's CPU, ms a second": processCpu / SECONDS,
  "PostgreSQL's CPU, ms a second": backendCpu / SECONDS,
});
