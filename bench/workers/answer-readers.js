// Starts answers on one server, and reads each there or on another. It checks that every token comes, in order.
import { once } from 'node:events';
import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { createParser } from 'eventsource-parser';
import { check, median } from '../harness.js';
import { finish, job } from './job.js';

const { answers, length, producerUrl, readerUrl, staysOpen } = job;
const delays = [];

const ask = async (url, method) => (await once(request(url, { method, agent: false }).end(), 'response'))[0];

/** Resolves at the last token. */
function read(response) {
  return new Promise((resolve, reject) => {
    let count = 0;
    const parser = createParser({
      onEvent({ data }) {
        if (count === length) return;
        const [index, madeAt] = data.split(' ', 2).map(Number);
        check(job.contender, index, count);
        delays.push((Number(process.hrtime.bigint()) - madeAt) / 1e6);
        if (++count === length) resolve();
      },
    });
    response.setEncoding('utf8').on('data', (text) => parser.feed(text));
    response
      .on('error', reject)
      .on('close', () => reject(new Error(`An answer ended after ${count} tokens.`)));
  });
}

/** Gives the ms from the reader's request to its last token. */
async function answer(key, startDelay) {
  await sleep(startDelay);
  const posted = await ask(`${producerUrl}/${key}`, 'POST');
  if (!readerUrl) return read(posted);
  if (staysOpen) await read(posted);
  posted.destroy();
  const start = performance.now();
  await read(await ask(`${readerUrl}/${key}`, 'GET'));
  return performance.now() - start;
}

const times = [];
for (let turn = 0; turn < (job.turns ?? 1); turn++) {
  // The starts are spread over a second, and so the tokens over the interval.
  const starts = Array.from({ length: answers }, (_, index) => (index * 1000) / answers);
  times.push(...(await Promise.all(starts.map((delay, index) => answer(`${turn}-${index}`, delay)))));
}
delays.sort((a, b) => a - b);
finish({ delay: median(delays), worstDelay: delays[Math.floor(delays.length * 0.99)], time: median(times) });
