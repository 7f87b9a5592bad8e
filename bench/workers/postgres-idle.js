// Follows many channels, to which nobody publishes.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { cpuMilliseconds, finish, job, keepInFlight } from './job.js';
import { follow, pool } from './postgres-job.js';

const SECONDS = 4;
// The store's calls take turns, so the pool opens no other connection.
const [{ pid }] = (await pool.query('select pg_backend_pid() as pid')).rows;
await keepInFlight(job.channels, (name) => follow(`${process.pid} ${name}`));
globalThis.gc();
await sleep(1000);

let queries = 0;
pool.on('acquire', () => queries++);
const serverCpu = () => parseInt(readFileSync(`/proc/${pid}/schedstat`, 'utf8')) / 1e6;

const [own, server] = [cpuMilliseconds(), serverCpu()];
await sleep(1000 * SECONDS);
finish({
  'queries a second': queries / SECONDS,
  "the process's CPU, ms a second": (cpuMilliseconds() - own) / SECONDS,
  "PostgreSQL's CPU, ms a second": (serverCpu() - server) / SECONDS,
});
