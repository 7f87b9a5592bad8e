// What a worker on `pg` can see of its store from outside.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { cpuMilliseconds, job } from './job.js';
import { driver, pool } from './postgres-job.js';

/** The app's own connections, which no meter counts. */
export const appPool = driver.connect(job, { max: 10 });

const backends = new Set();
let queries = 0;
// The pool lends a connection for each query, whether by `query()` or by `connect()`.
pool.on('acquire', ({ processID }) => (queries++, backends.add(processID)));

const cpuOf = (pid) => parseInt(readFileSync(`/proc/${pid}/schedstat`, 'utf8')) / 1e6;
const totals = () => ({
  queries,
  processCpu: cpuMilliseconds(),
  backendCpu: [...backends].reduce((sum, pid) => sum + cpuOf(pid), 0),
});

/** Returns a function that gives the store's queries since, and the ms of CPU on both ends of its pool. */
export function startMeter() {
  const before = totals();
  return () => Object.fromEntries(Object.entries(totals()).map(([key, total]) => [key, total - before[key]]));
}

export async function isOutboxEmpty() {
  return !(await appPool.query('select from headwater.outbox limit 1')).rowCount;
}

export async function until(isTrue) {
  while (!(await isTrue())) await sleep(50);
}
