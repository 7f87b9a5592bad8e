// The parts of the section on PostgresStore in which many rows pass through the outbox. SCALE=0.1 has a tenth as many.
import { readFileSync } from 'node:fs';
import { PostgresStore } from '../dist/node/entries/postgres.js';
import { mediansOf, printTable, runWorker, sample, startServer, times } from './harness.js';

const scaled = (count) => Math.ceil(count * Number(process.env.SCALE ?? 1));
const format = (number) => Math.round(number).toLocaleString('en');

/** Runs a worker on empty tables, with nothing left to write out from the run before. */
async function runAfresh(database, worker, job) {
  await database.psql(
    ...['-c', 'drop schema headwater, public cascade; create schema public'],
    ...['-c', PostgresStore.migration()],
    ...['-c', 'checkpoint'],
  );
  return runWorker(worker, { port: database.port, driver: 'pg', ...job });
}

export async function bulk(database) {
  const [rows, followed] = [scaled(200_000), scaled(10_000)];
  const alone = await runAfresh(database, 'postgres-bulk', { rows, followed: 0 });
  const following = await runAfresh(database, 'postgres-bulk', { rows, followed });
  printTable(
    `Other channels, after one UPDATE has published to each of ${format(rows)} channels`,
    ['', 'the process follows none of those', `it follows ${format(followed)}`],
    Object.keys(alone).map((key) => [key, format(alone[key]), format(following[key])]),
  );
}

/** In MB. It leaves out the shared buffers, which count towards each process that has touched them. */
function privateMemoryOf(pid) {
  try {
    return /RssAnon:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024;
  } catch {
    // It has ended meanwhile.
    return 0;
  }
}

export async function burst(database) {
  const events = scaled(250_000);
  // The two that have no client move rows from the outbox, and need not read them.
  const job = { port: database.port, driver: 'pg', channel: 'idle' };
  const servers = await Promise.all([0, 1, 2].map(() => startServer('postgres-follower', job)));
  const [{ url, ask }] = servers;

  let backendPeak = 0;
  const sampling = setInterval(() => {
    const backends = readFileSync(`/proc/${database.pid()}/task/${database.pid()}/children`, 'utf8');
    backendPeak = Math.max(backendPeak, ...backends.match(/\d+/g).map(privateMemoryOf));
  }, 50);
  try {
    const figures = {
      "the serving process's memory before, MB": await ask('memory'),
      ...(await runWorker('postgres-burst', { ...job, url, events })),
      "the serving process's peak memory, MB": await ask('memory'),
      "the largest backend's peak private memory, MB": backendPeak,
    };
    printTable(
      `${format(events)} events of 1 KB in one transaction, to a client of one of three processes`,
      ['', ''],
      Object.entries(figures).map(([name, figure]) => [name, format(figure)]),
    );
  } finally {
    clearInterval(sampling);
    for (const server of servers) server.stop();
  }
}

export async function drain(database) {
  const sizes = [scaled(20_000), scaled(200_000)];
  const lines = [];
  for (const by of ['a store', 'maintain()']) {
    for (const spread of ['a channel each', 'one channel']) {
      const measure = (rows) =>
        runAfresh(database, 'postgres-drain', { by, rows, channels: spread === 'one channel' ? 1 : rows });
      // The long run evens out its own noise, and so has one round.
      const [samples] = await sample([sizes[0]], measure);
      const [few, many] = [mediansOf(samples), await measure(sizes[1])];
      const longestCall = Math.max(...[...samples, many].map((each) => each.longestCall));
      const ratio = times(many.cpu / few.cpu);
      lines.push([by, spread, format(few.cpu), format(many.cpu), ratio, format(longestCall)]);
    }
  }
  printTable(
    "ms of CPU to drain the outbox: the backend's and the process's",
    ['', '', ...sizes.map((rows) => `${format(rows)} rows`), 'ratio', 'longest call, ms'],
    lines,
  );
}

export async function snapshot(database) {
  const events = scaled(100_000);
  const without = await runAfresh(database, 'postgres-snapshot', { events, hasSnapshot: false });
  const held = await runAfresh(database, 'postgres-snapshot', { events, hasSnapshot: true });
  printTable(
    `PostgreSQL's CPU for a poll, after ${format(events)} events from SQL over 1,000 channels`,
    ['', 'ms', 'ratio'],
    [
      ['no snapshot', without.toFixed(2), times(1)],
      ['a snapshot open since before them', held.toFixed(2), times(held / without)],
    ],
  );
}
