// Publishes through a Channel, and with bare commands on the same client, in turns.
import { Channel } from '../../dist/node/entries/server.js';
import { check, median } from '../harness.js';
import { finish, job, keepInFlight } from './job.js';
import { client, kind, store, totalCpuMilliseconds } from './redis-job.js';

const [TURNS, EVENTS] = [7, 10_000];
/** Short enough for one turn to fill. */
const history = Math.min(1000, EVENTS / job.channels);
const data = 'x'.repeat(100);
const command = (...parts) => (kind.library === 'redis' ? client.sendCommand(parts) : client.call(...parts));
const channels = Array.from(
  { length: job.channels },
  (_, name) => new Channel({ store, name: `${name}`, history }),
);

const contenders = {
  store: (number) => channels[number % job.channels].publish({ data }),
  bare(number) {
    const key = `bare:${number % job.channels}`;
    return Promise.all([command('XADD', key, '*', 'text', data), command('PUBLISH', key, data)]);
  },
};

async function measure(send) {
  const [cpu, start] = [await totalCpuMilliseconds(), performance.now()];
  await keepInFlight(EVENTS, send);
  const rate = (1000 * EVENTS) / (performance.now() - start);
  return { rate, cpu: (1000 * ((await totalCpuMilliseconds()) - cpu)) / EVENTS };
}

// The first turn fills every history, and warms the JIT.
const turns = [];
while (turns.length <= TURNS) turns.push([await measure(contenders.bare), await measure(contenders.store)]);
turns.shift();
check('The store', parseInt(await channels[0].position()), ((TURNS + 1) * EVENTS) / job.channels);

const figure = (read) => median(turns.map(([bare, store]) => read(bare, store)));
finish({
  bare: figure((bare) => bare.rate),
  store: figure((_, store) => store.rate),
  ratio: figure((bare, store) => store.rate / bare.rate),
  bareCpu: figure((bare) => bare.cpu),
  storeCpu: figure((_, store) => store.cpu),
});
