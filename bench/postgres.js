// The section on PostgresStore. The server syncs each commit to disk, as one in production does.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PostgresStore } from '../dist/node/entries/postgres.js';
import { launchPostgres, postgres15 } from '../spec-tests/support/postgres-servers.js';
import { temporaryFolder } from '../spec-tests/support/processes.js';
import { check, median, mediansOf, printTable, runWorker, sample, startServer, times } from './harness.js';
import { bulk, burst, drain, snapshot } from './postgres-backlogs.js';

const SOCKET_IO = 'Socket.IO adapter';

/** What a transaction does between its write and its 5 ms of work. */
const TRANSACTIONS = {
  'no publish': '',
  'select 1': 'select 1;',
  'headwater.publish, with no process delivering': `select unread.publish('orders', 'invoice', '{"total":12}');`,
  'headwater.publish': `select headwater.publish('orders', 'invoice', '{"total":12}');`,
  'pg_notify, which stores nothing': `select pg_notify('orders', '{"total":12}');`,
};

async function transactions(database) {
  await database.psql('-c', 'create table orders as select id, 0 as total from generate_series(0, 15) id');
  await database.psql('-c', 'alter table orders add primary key (id)');
  // No store uses this schema, so what is published there stays in its outbox.
  await database.psql('-c', PostgresStore.migration({ schema: 'unread' }));
  const folder = temporaryFolder();
  const file = join(folder.path, 'transaction.sql');
  const follower = await startServer('postgres-follower', { port: database.port, driver: 'pg' });
  const names = Object.keys(TRANSACTIONS);
  let published = 0;

  const samples = await sample(names, async (name) => {
    const write = 'update orders set total = total + 1 where id = :client_id;';
    writeFileSync(file, ['begin;', write, TRANSACTIONS[name], '\\sleep 5 ms', 'commit;'].join('\n'));
    const report = await database.client('pgbench', '--no-vacuum', '--client=16', '--time=3', '--file', file);
    if (name === 'headwater.publish') published += Number(/actually processed: (\d+)/.exec(report)[1]);
    await database.psql('-c', 'truncate unread.outbox');
    return Number(/tps = ([\d.]+)/.exec(report)[1]);
  });
  check('The follower', await follower.ask(published), published);
  follower.stop();
  folder.remove();

  const rates = samples.map(median);
  printTable(
    'Transactions a second: 16 clients, one channel, 5 ms of work each, while a process delivers the events',
    ['', 'median', 'ratio'],
    names.map((name, index) => [name, rates[index].toFixed(0), times(rates[index] / rates[0])]),
  );
}

async function publishing({ port }) {
  const rows = [];
  for (const driver of ['pg', 'postgres.js 4']) {
    const rates = await runWorker('postgres-publish', { port, driver });
    for (const [name, rate] of Object.entries(rates))
      rows.push([driver, name, rate.toFixed(0), times(rate / rates['one INSERT each'])]);
  }
  printTable(
    'Publishing with 100 in flight over 100 channels: events a second',
    ['', '', 'median', 'ratio'],
    rows,
  );
}

async function delay({ port }) {
  const contenders = ['a transaction', 'hub.publish', SOCKET_IO];
  const samples = await sample(contenders, async (contender) => {
    const job = { port, driver: 'pg', contender };
    const follower = await startServer('postgres-follower', job);
    return runWorker('postgres-delay', { ...job, url: follower.url }).finally(follower.stop);
  });
  printTable(
    'ms from a commit to a client of another process, with a pollInterval of 50',
    ['', 'median', 'slowest of 50'],
    samples
      .map(mediansOf)
      .map(({ middle, slow }, index) => [contenders[index], middle.toFixed(1), slow.toFixed(1)]),
  );
}

async function idle({ port }) {
  const samples = await sample([10, 10_000], (channels) =>
    runWorker('postgres-idle', { port, driver: 'pg', channels }),
  );
  const [few, many] = samples.map(mediansOf);
  const rowOf = (key) => [key, few[key].toFixed(1), many[key].toFixed(1), times(many[key] / few[key])];
  printTable(
    'An idle process, with a subscriber on each channel',
    ['', '10', '10,000', 'ratio'],
    Object.keys(few).map(rowOf),
  );
}

export async function postgres() {
  const parts = { transactions, publishing, delay, idle, bulk, burst, drain, snapshot };
  for (const name of process.env.PARTS?.split(',') ?? Object.keys(parts)) {
    const database = await launchPostgres(postgres15, { fsync: 'on' });
    try {
      await database.psql('-c', PostgresStore.migration());
      await parts[name](database);
    } finally {
      await database.stop();
    }
  }
}
