import { seededRandom } from '../../faults/proxy.js';
import { startBufferingProxy } from '../../support/buffering-proxy.js';
import { afterwards, connect, range } from '../../support/fixtures.js';
import { postgres15 } from '../../support/postgres-servers.js';
import { describeWith } from '../../support/requirements.js';
import { GAP } from '../suite/readers.js';
import { connectPool, eventually, PUBLISH, useDatabase } from './database.js';
import { nodePostgres } from './drivers.js';
import { OTHER_CHANNELS, roundOfFaults } from './fault-run/faults.js';
import { startProcesses } from './fault-run/processes.js';
import { Journal, keepPublishing, keepTransacting, NAMES, SPARED } from './fault-run/writers.js';

/** A round has a dozen faults. Each costs far more than a fault of the network, which is what `FAULTS` counts. */
const ROUNDS = Math.ceil(Number(process.env.FAULTS ?? 150) / 75);
const SEED = Number(process.env.SEED ?? 1);
const [WRITERS, PUBLISHERS] = [20, 4];

/** A client that keeps apart what each of its streams brought. To a disconnect, each poll is a stream. */
function follow({ processes, journal }, names, lastEventId, { url = processes.url, ...options } = {}) {
  const query = names.map((name) => `name=${name}`).join('&');
  const client = { names, polling: options.polling, streams: [], gaps: [], received: [] };
  const onResponse = () => void client.streams.push({ liveAt: Infinity, received: [] });
  const { source } = connect(`${url}?${query}`, {
    lastEventId,
    reconnectInterval: 20,
    onResponse,
    ...options,
  });
  const update = (fields) => Object.assign(client.streams.at(-1) ?? {}, fields);
  source.addEventListener('live', () => update({ isLive: true, liveAt: journal.tick() }));
  source.addEventListener('error', () => update({ isLive: false }));
  source.addEventListener(GAP, ({ data }) => client.gaps.push(data));
  source.addEventListener('message', ({ data }) => {
    for (const { received } of [client, client.streams.at(-1)]) received.push(data);
  });
  return client;
}

/** A channel's events up to its last. A publish that was given up may still be stored after that. */
const eventsOf = ({ received }, name) =>
  received.slice(0, received.indexOf(`end ${name}`)).filter((data) => data[0] === name);

/** How one channel's events differ from those that are `owed`. */
function mistakesIn(list, owed, events) {
  const [seen, latestCallOf] = [new Set(), new Map()];
  const mistakes = [];
  let latestCall = -1;
  for (const data of list) {
    const { transaction, calledAt } = events.get(data);
    // Only a hub.publish has an outcome, and it may have been stored whatever that is.
    if (!owed.has(data) && !transaction.outcome) mistakes.push(`${data} was never committed`);
    if (seen.has(data)) mistakes.push(`${data} came twice`);
    else if (transaction.committedAt < latestCall || latestCallOf.get(transaction) > calledAt)
      mistakes.push(`${data} came after an event that it should have preceded`);
    seen.add(data);
    latestCall = Math.max(latestCall, calledAt);
    latestCallOf.set(transaction, calledAt);
  }
  return [...mistakes, ...[...owed].filter((data) => !seen.has(data)).map((data) => `${data} never came`)];
}

/** The events that a stream got although they were published after `disconnect`. */
function leaksOf(stream, disconnect, events) {
  return stream.received.filter((data) => {
    const { name, transaction, calledAt } = events.get(data) ?? {};
    const from =
      transaction === disconnect.transaction ? disconnect.calledAt : disconnect.transaction.committedAt;
    return name === disconnect.name && calledAt > from;
  });
}

describeWith({ postgres15 }, `through ${ROUNDS} rounds of faults with seed ${SEED}`, () => {
  // With these, a role's `commit_delay` slows each of its commits.
  const database = useDatabase({ settings: { fsync: 'on', commit_siblings: 0 } });

  async function play() {
    await database.query('create table ledger (entry text)');
    const processes = await startProcesses(database);
    const pool = connectPool(database, nodePostgres, { max: WRITERS + 1 });
    const [journal, random] = [new Journal(), seededRandom(SEED)];
    const run = { database, processes, pool, journal, random, clients: [] };
    afterwards(() => (journal.isOver = true));

    const hub = database.newHub({ history: 1e7, historyBytes: Infinity });
    for (const names of [NAMES, NAMES, NAMES, NAMES, [SPARED], [SPARED]])
      run.clients.push(follow(run, names, await hub.position(names)));
    for (const [polling, holds] of [
      [true, undefined],
      [true, 'body'],
      ['auto', 'response'],
    ]) {
      const proxy = holds && (await startBufferingProxy(processes.url, { holds }));
      if (proxy) afterwards(proxy.close);
      // The proxy answers 502 for a process that was killed.
      const options = { url: proxy?.url, polling, connectTimeout: 200, retryStatuses: [502] };
      run.clients.push(follow(run, NAMES, await hub.position(NAMES), options));
    }

    const writing = Promise.all(
      range(WRITERS + PUBLISHERS).map((index) =>
        (index < WRITERS ? keepTransacting : keepPublishing)(run, seededRandom(SEED * 100 + index)),
      ),
    );
    for (const fault of range(ROUNDS).flatMap(() => roundOfFaults(random))) {
      const goal = journal.events.size + 50 + random(200);
      await Promise.race([writing, eventually(() => journal.events.size > goal).then(() => fault(run))]);
      expect(processes.crashes()).toEqual([]);
    }
    journal.isOver = true;
    await writing;

    for (const name of NAMES) await database.query(PUBLISH, name, null, `end ${name}`);
    const hasAll = ({ names, received }) => names.every((name) => received.includes(`end ${name}`));
    await eventually(() => run.clients.every((client) => client.gaps.length || hasAll(client)));
    return run;
  }

  test(
    'each event that is committed reaches each client once and in order, but no stream that was disconnected before it',
    async () => {
      const { journal, clients, processes } = await play();
      const { events, disconnects } = journal;
      const ledger = (await database.query('select entry from ledger')).map(({ entry }) => entry);
      const resolved = journal.withOutcome('resolved');
      expect(resolved.length).toBeGreaterThan(20 * ROUNDS);
      expect(ledger.length).toBeGreaterThan(200 * ROUNDS);
      expect(clients.flatMap(({ gaps }) => gaps)).toEqual([]);

      for (const name of NAMES) {
        const owed = new Set([...ledger, ...resolved].filter((entry) => events.get(entry)?.name === name));
        const lists = clients.filter(({ names }) => names.includes(name)).map((each) => eventsOf(each, name));
        for (const list of lists) expect(mistakesIn(list, owed, events).slice(0, 20)).toEqual([]);
        for (const list of lists) expect(list).toEqual(lists[0]);
      }

      const streams = clients.flatMap((client) => client.streams);
      const leaks = ledger
        .flatMap((entry) => disconnects.get(entry) ?? [])
        .flatMap((disconnect) =>
          streams
            .filter(({ liveAt }) => liveAt < disconnect.calledAt)
            .flatMap((stream) => leaksOf(stream, disconnect, events)),
        );
      expect(leaks.slice(0, 20)).toEqual([]);
      const endings = new Set(processes.output().match(/(?<=ended a stream of )[\w,]+/g));
      expect([...endings]).toEqual([NAMES.join()]);

      await eventually(async () => !(await database.countOf('outbox')));
      const otherCounts = await database.query(
        `select sequence::int as events, count(*)::int as channels from generate_series(1, ${OTHER_CHANNELS}) id
        join headwater.channels on key = headwater.key_of('channel:other:' || id) group by sequence`,
      );
      expect(otherCounts).toEqual([{ events: ROUNDS, channels: OTHER_CHANNELS }]);
    },
    60_000 + ROUNDS * 90_000,
  );
});
