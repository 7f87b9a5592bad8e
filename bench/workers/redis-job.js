import { RedisStore } from '../../dist/node/entries/redis.js';
import { clientNamed } from '../../spec-tests/stores/redis/clients.js';
import { cpuMilliseconds, job } from './job.js';

export const kind = clientNamed(job.client);
export const client = await kind.connect(job);
export const store = new RedisStore(client);

/** Of this process and Redis together. */
export async function totalCpuMilliseconds() {
  const info = await client.info('cpu');
  const seconds = ['sys', 'user'].map((part) => Number(new RegExp(`used_cpu_${part}:(.*)`).exec(info)[1]));
  return cpuMilliseconds() + 1000 * (seconds[0] + seconds[1]);
}
