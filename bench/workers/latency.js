import { median } from '../harness.js';
import { finish, job, loadEventSource } from './job.js';

const delays = [];
const source = new (await loadEventSource(job.contender))(`${job.url}/clock`);
source.onmessage = ({ data }) => {
  const now = process.hrtime.bigint();
  if (delays.push(Number(now - BigInt(data)) / 1000) === 2000) finish(median(delays.slice(500)));
};
