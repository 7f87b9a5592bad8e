// EventSources that poll or stream, and note each event's delay. It sends a message once all are open.
import { EventEmitter, once } from 'node:events';
import { EventSource } from '../../dist/node/entries/index.js';
import { clock, job, measureMemory } from './job.js';

let events = 0;
let delays = [];
const progress = new EventEmitter();

function arrive(publishedAt) {
  delays.push(clock() - publishedAt);
  if (++events % job.clients === 0) progress.emit('round');
}

function join(index) {
  // A proxy that buffers passes events on when their poll has ended, which is when the next asks for its headers.
  const held = [];
  function headers() {
    held.splice(0).forEach(arrive);
    return {};
  }
  const source = new EventSource(`${job.url}/${index}`, { polling: job.polling, headers });
  source.onerror = ({ error }) => {
    throw error;
  };
  source.onmessage = ({ data }) => (job.polling ? held.push(Number(data)) : arrive(Number(data)));
  return new Promise((resolve) => (source.onopen = resolve));
}

const questions = {
  /** Answers once each client has had so many events in all, with the delays since the last such question. */
  async delays(count) {
    while (events < count * job.clients) await once(progress, 'round');
    const sorted = Float64Array.from(delays).sort();
    delays = [];
    const quantile = (share) => sorted[Math.floor(share * sorted.length)] ?? 0;
    return { events, median: quantile(0.5), slow: quantile(0.99) };
  },
  memory: measureMemory,
};

await Promise.all(Array.from({ length: job.clients }, (_, index) => join(index)));
process.send(0);
process.on('message', async ([question, value]) => process.send(await questions[question](value)));
