// Reads until every client has had the last event, which ends in `$`. A gap or an early end is a failure.
import { once } from 'node:events';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { finish, job } from './job.js';

const DOLLAR = 36;

function readAll(response) {
  return new Promise((resolve, reject) => {
    let bytes = 0;
    response.on('close', () => reject(new Error('A response ended early.')));
    response.on('data', (chunk) => {
      bytes += chunk.length;
      if (chunk.length < 1000 && chunk.includes('channel.gap')) reject(new Error('A client got a gap.'));
      if (chunk.includes(DOLLAR)) resolve(bytes);
    });
  });
}

const responses = [];
while (responses.length < job.clients) {
  const count = Math.min(500, job.clients - responses.length);
  const opening = Array.from({ length: count }, () => once(get(job.url, { agent: false }), 'response'));
  responses.push(...(await Promise.all(opening)).flat());
}
if (job.isSlow) await sleep(1000);
const least = Math.min(...(await Promise.all(responses.map(readAll))));
if (!job.resumes && least < job.events * job.bytes) throw new Error(`A client got only ${least} bytes.`);
await fetch(`${job.url}/end`);
finish(least);
