// The section on new clients: how long one waits for its `open`, and what 5,000 at once cost.
import { mediansOf, printTable, runWorker, sample, startServer } from './harness.js';
import { STORES, withStores } from './stores.js';

async function measure(store, port) {
  const server = await startServer('joining-server', { store, port });
  try {
    const open = await runWorker('joining-clients', { url: server.url });
    const { roundTrip } = await server.ask('begin');
    await runWorker('joining-clients', { url: server.url, clients: 5000 });
    return { open, roundTrip, ...(await server.ask('end')) };
  } finally {
    server.stop();
  }
}

export async function joining() {
  const samples = await withStores((ports) => sample(STORES, (store) => measure(store, ports[store])));
  const rows = samples
    .map(mediansOf)
    .map(({ open, roundTrip, cpu, calls, gaps }, index) => [
      STORES[index],
      ...[open, roundTrip].map((milliseconds) => milliseconds.toFixed(2)),
      ...[cpu, calls, gaps].map(Math.round),
    ]);
  const header = ['', 'to open, ms', 'position(), ms', '5,000 at once: CPU, ms', 'calls', 'gaps'];
  printTable('New clients of a hub', header, rows);
}
