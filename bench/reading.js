// The section on ResumableStreams' read: how it grows with a stream's length, and what it does to another stream.
import { mediansOf, printTable, runWorker, sample, times } from './harness.js';
import { STORES, withStores } from './stores.js';

const LENGTHS = [20_000, 200_000];

export async function reading() {
  const cases = STORES.flatMap((store) => LENGTHS.map((length) => ({ store, length })));
  const samples = await withStores((ports) =>
    sample(cases, (job) => runWorker('read-answer', { ...job, port: ports[job.store] })),
  );
  const figures = samples.map(mediansOf);
  const rows = STORES.map((store, index) => {
    const [short, long] = figures.slice(2 * index);
    const pair = (key) =>
      `${short[key].toFixed(1)}, ${long[key].toFixed(1)} (${times(long[key] / short[key])})`;
    return [store, pair('time'), pair('heap'), long.slowest.toFixed(0)];
  });
  const header = ['', 'ms', 'heap, MB', "another stream's slowest event, ms"];
  printTable('read of 20,000 and of 200,000 events', header, rows);
}
