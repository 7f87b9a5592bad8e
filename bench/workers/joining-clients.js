// With `clients`, so many join one channel at once. Otherwise one at a time joins a new channel, and is timed.
import { once } from 'node:events';
import { get } from 'node:http';
import { median } from '../harness.js';
import { finish, job } from './job.js';

/** Resolves once the client has its first id, with the ms until its headers. */
async function join(channel) {
  const start = performance.now();
  const [response] = await once(get(`${job.url}/${channel}`, { agent: false }), 'response');
  const untilOpen = performance.now() - start;
  for await (const chunk of response.iterator({ destroyOnReturn: !job.clients }))
    if (chunk.includes('id: ')) break;
  return untilOpen;
}

const times = await Promise.all(Array.from({ length: job.clients ?? 0 }, () => join('everyone')));
while (times.length < 500) times.push(await join(Math.random()));
finish(median(times));
