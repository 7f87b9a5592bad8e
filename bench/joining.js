// The section on new clients: how long one waits for its `open`, and what 5,000 at once cost.
import { PostgresStore } from '../dist/node/entries/postgres.js';
import { launchPostgres } from '../spec-tests/support/postgres-servers.js';
import { launchRedis } from '../spec-tests/support/redis-servers.js';
import { mediansOf, printTable, runWorker, sample, startServer } from './harness.js';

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
  const servers = { memory: undefined, Redis: await launchRedis(), PostgreSQL: await launchPostgres() };
  try {
    await servers.PostgreSQL.psql('-c', PostgresStore.migration());
    const stores = Object.keys(servers);
    const samples = await sample(stores, (store) => measure(store, servers[store]?.port));
    const rows = samples
      .map(mediansOf)
      .map(({ open, roundTrip, cpu, calls, gaps }, index) => [
        stores[index],
        ...[open, roundTrip].map((milliseconds) => milliseconds.toFixed(2)),
        ...[cpu, calls, gaps].map(Math.round),
      ]);
    const header = ['', 'to open, ms', 'position(), ms', '5,000 at once: CPU, ms', 'calls', 'gaps'];
    printTable('New clients of a hub', header, rows);
  } finally {
    for (const server of Object.values(servers)) await server?.stop();
  }
}
