// A channel's clients. They ask for each burst once all of them have the last.
import { loads } from '../loads.js';
import { createTally } from '../tally.js';
import { finish, job, loadEventSource } from './job.js';

const EventSource = await loadEventSource('Headwater');
let missing = 0;
let onComplete;
const tallies = await Promise.all(
  Array.from({ length: job.clients }, async () => {
    const tally = createTally();
    const source = new EventSource(job.url);
    source.onmessage = ({ data }) => tally.add(data) && !--missing && onComplete();
    await new Promise((resolve) => (source.onopen = resolve));
    return tally;
  }),
);

const expected = createTally();
for (let burst = 0; burst < job.bursts; burst++) {
  for (let n = 0; n < 10; n++) expected.add(loads.tokens.event(burst * 10 + n)[0]);
  missing = job.clients * 10;
  await Promise.all([new Promise((resolve) => (onComplete = resolve)), fetch(`${job.url}/burst`)]);
}
await fetch(`${job.url}/end`);
finish({
  delivered: [...new Set(tallies.map(({ result }) => result()))].join(),
  expected: expected.result(),
});
