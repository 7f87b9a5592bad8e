// The section on a hub's `serve`: what a subscriber costs beside one of `subscribe`, and how the rechecks are spread.
import { randomUUID } from 'node:crypto';
import { check, mediansOf, printTable, sample, startServer, times } from './harness.js';
import { STORES, withStores } from './stores.js';

const CLIENTS = Number(process.env.CLIENTS ?? 5000);
const EVENTS = 10;
/** In ms. It is longer than the clients take to join, which would otherwise spread their rechecks by itself. */
const SHORT_RECHECK = 5000;
const crowd = `${CLIENTS.toLocaleString('en')} clients`;

/** Calls `use` once all have joined, with the server's totals from before. Each run has new channels. */
async function withAudience(job, use) {
  const server = await startServer('authorizing-server', { ...job, prefix: randomUUID().slice(0, 8) });
  let audience;
  try {
    const before = await server.ask(['totals']);
    audience = await startServer('authorizing-audience', { url: server.url, clients: CLIENTS });
    return await use(server, audience, before);
  } finally {
    server.stop();
    audience?.stop();
  }
}

const measureCost = (job) =>
  withAudience(job, async (server, audience, before) => {
    const joined = await server.ask(['totals']);
    for (let count = 1; count <= EVENTS; count++) {
      await server.ask(['publish']);
      check(job.route, await audience.ask(count), count * CLIENTS);
    }
    const after = await server.ask(['totals']);
    check(job.route, after.subscribers, CLIENTS);
    return {
      joinCpu: (1000 * (joined.cpu - before.cpu)) / CLIENTS,
      cpu: (1000 * (after.cpu - before.cpu)) / CLIENTS,
      heap: (after.heap - before.heap) / 1000 / CLIENTS,
      rss: (after.rss - before.rss) / 1000 / CLIENTS,
      calls: after.calls - before.calls,
      gaps: after.gaps,
    };
  });

async function cost() {
  const jobs = STORES.flatMap((store) => ['subscribe', 'serve'].map((route) => ({ store, route })));
  const samples = await withStores((ports) =>
    sample(jobs, (job) => measureCost({ ...job, port: ports[job.store] })),
  );
  const figures = samples.map(mediansOf);
  const rows = jobs.map(({ store, route }, index) => {
    const own = figures[index];
    const ratio = (key) => (route === 'serve' ? ` (${times(own[key] / figures[index - 1][key])})` : '');
    return [
      `${store}, ${route}`,
      ...['joinCpu', 'cpu'].map((key) => own[key].toFixed(0) + ratio(key)),
      ...['heap', 'rss'].map((key) => own[key].toFixed(1) + ratio(key)),
      own.calls,
      own.gaps,
    ];
  });
  printTable(
    `${crowd} join at once, each its own channel and a shared one: the server's cost for each`,
    ['', 'CPU to join, µs', `with ${EVENTS} events`, 'heap and buffers, KB', 'resident', 'all calls', 'gaps'],
    rows,
  );
}

/** The most of these moments that fall within any tenth of a period, as a percentage of the clients. */
function busiestTenth(moments) {
  let [first, most] = [0, 0];
  for (const [index, moment] of moments.entries()) {
    while (moment - moments[first] >= SHORT_RECHECK / 10) first++;
    most = Math.max(most, index - first + 1);
  }
  return (100 * most) / CLIENTS;
}

async function spread() {
  const [samples] = await sample([{ store: 'memory', route: 'timed', recheck: SHORT_RECHECK }], (job) =>
    withAudience(job, async (server) => {
      const { joins, rechecks } = await server.ask(['moments', CLIENTS]);
      return { joins: busiestTenth(joins), rechecks: busiestTenth(rechecks) };
    }),
  );
  printTable(
    `${crowd} with a recheck of ${SHORT_RECHECK} ms: how many fall in the busiest tenth of a period`,
    ['', '% of the clients'],
    Object.entries(mediansOf(samples)).map(([name, share]) => [name, share.toFixed(1)]),
  );
}

export async function authorizing() {
  await cost();
  await spread();
}
