import { setTimeout as sleep } from 'node:timers/promises';
import createKnex from 'knex';
import { PostgresStore } from 'headwater-sse/postgres';
import { afterwards } from '../../support/fixtures.js';
import { launchPostgres, postgres15 } from '../../support/postgres-servers.js';
import { useRelease } from '../../support/release.js';
import { describeWith } from '../../support/requirements.js';
import { numbers } from '../suite/readers.js';
import { eventually, openSession, PUBLISH } from './database.js';
import { startApp } from './deployed-app.js';
import { nodePostgres } from './drivers.js';
import { describeSetups, expectToEncode, fixtureOf, historyOf } from './schemas.js';

const LARGE = 'x'.repeat(1_500_000);
const BULK = `select headwater.publish($1, null, n::text) from generate_series(0, $2::int - 1) n`;
const shorten = (list) => list.map((data) => (data === LARGE ? 'large' : data.slice(0, 100)));

/** Upgrades beside a transaction that never ends. It has a server of its own, so other tests can run meanwhile. */
async function startHopelessUpgrade(server) {
  await server.psql('--file', fixtureOf(1));
  const pool = nodePostgres.connect(server);
  const open = await pool.connect();
  await open.query(`begin; select headwater.publish('a', null, 'open')`);
  const migrating = new PostgresStore(pool).migrate().catch((error) => error);
  // The release's build blocks this process, so the statement has to reach the server first.
  await eventually(async () => (await open.query('select from pg_locks where not granted')).rowCount);
  return { pid: open.processID, outcome: migrating.finally(() => (open.release(true), pool.end())) };
}

/** Calls `publish` with "<name> 0", "<name> 1" and so on. `stop()` gives all that it has published. */
function startWriter(name, publish) {
  let isStopped = false;
  const writing = (async () => {
    const sent = [];
    for (; !isStopped; await sleep(2)) {
      await publish(`${name} ${sent.length}`);
      sent.push(`${name} ${sent.length}`);
    }
    return sent;
  })();
  const stop = () => ((isStopped = true), writing);
  afterwards(stop);
  return { name, stop, failure: writing.then(() => new Promise(() => {})) };
}

let server, hopeless;
beforeAll(async () => {
  if (postgres15) hopeless = await startHopelessUpgrade((server = await launchPostgres()));
});
afterAll(() => server?.stop());
const release = useRelease('4b05c58');

describeSetups((database, driver) => {
  const { newStore, query, untilBlocked } = database;
  const startOld = () => startApp(release.path, database.address, driver);
  const startNew = () => startApp('.', database.address, driver);
  const oldMigration = () => release.load('postgres').PostgresStore.migration();
  /** A hub of the old release, whose call has a connection of its own and is not held up by a poll. */
  function idleOldHub() {
    const store = new (release.load('postgres').PostgresStore)(database.newPool(database, { max: 1 }));
    return new (release.load('server').Hub)({ store });
  }
  beforeEach(async () => {
    await database.dropSchema();
    await query(oldMigration());
  });

  test('while writers publish before, during and after the upgrade, each client gets each event once', async () => {
    const [old, current] = await Promise.all([startOld(), startNew()]);
    const start = await old.position('a');
    const [staying, moving] = [old.follow('a', start), old.follow('a', start)];
    const session = await openSession(database.address);
    const writers = [
      startWriter('old', (data) => old.publish('a', data)),
      startWriter('sql', async (data) => {
        await session('begin');
        await session(PUBLISH, 'a', null, data);
        await session('commit');
      }),
    ];
    /** Resolves once the client has got ten more events of each writer. */
    async function flowTo(client) {
      for (const { name, failure } of writers) {
        const count = client.data().filter((data) => data.startsWith(name)).length;
        await Promise.race([client.untilData(`${name} ${count + 10}`), failure]);
      }
    }

    await Promise.all([staying, moving].map(flowTo));
    moving.source.close();
    await expect(current.publish('a', 'too early')).rejects.toThrow('migrate()');
    await current.call('store/migrate');
    const moved = current.follow('a', moving.source.lastEventId);
    const fromStart = current.follow('a', start);
    writers.push(startWriter('new', (data) => current.publish('a', data)));
    await flowTo(staying);
    // An old process that restarts runs its own migration.
    const upgraded = await database.dump('--schema-only');
    await old.call('store/migrate');
    expect(await database.dump('--schema-only')).toBe(upgraded);
    await flowTo(staying);

    const sent = await Promise.all(writers.map(({ stop }) => stop()));
    await current.publish('a', 'end');
    await Promise.all([staying, moved, fromStart].map(({ untilData }) => untilData('end')));
    const received = staying.data();
    expect(writers.map(({ name }) => received.filter((data) => data.startsWith(name)))).toEqual(sent);
    expect(received).toHaveLength(sent.flat().length + 1);
    expect([[...moving.data(), ...moved.data()], fromStart.data()]).toEqual([received, received]);
    expect(await old.failures()).toEqual([]);
  });

  test('calls that began in the old routines, and waited while those were replaced, all succeed', async () => {
    const calls = [
      (hub) => hub.publish('a', { data: 'from a hub' }),
      (hub) => hub.position(['unused']),
      (hub) => hub.disconnect('b'),
      (hub) => hub.delete('b'),
    ].map((call) => call.bind(null, idleOldHub()));
    const [migrator, app, cron] = await Promise.all([0, 1, 2].map(() => openSession(database)));
    await cron(`set default_transaction_isolation = 'read committed'`);
    calls.push(() => app(PUBLISH, 'c', null, 'from SQL'));
    calls.push(() => cron('select headwater.maintain()'));
    // Each connection now has plans for the old tables.
    for (const call of calls) await call();

    await migrator('begin');
    await migrator(BULK, 'a', 1200);
    await migrator(PUBLISH, 'a', null, LARGE);
    await migrator(PostgresStore.migration());
    const outcomes = Promise.allSettled(calls.map((call) => call()));
    await untilBlocked(calls.length);
    await migrator('commit');

    expect((await outcomes).filter(({ reason }) => reason)).toEqual([]);
    const store = newStore();
    expect(shorten(await historyOf(store, 'a'))).toEqual([
      ...numbers(1200).slice(202),
      'large',
      'from a hub',
    ]);
    expect(await historyOf(store, 'c')).toEqual(['from SQL', 'from SQL']);
  });

  test("an upgrade lets an old call finish that is waiting for the store's lock", async () => {
    const holder = await openSession(database);
    await holder('begin; set local search_path = headwater; select lock_store()');
    const publishing = idleOldHub().publish('a', { data: 'old' });
    await untilBlocked(1);
    const store = newStore();
    const migrating = store.migrate();
    await untilBlocked(2);
    await holder('commit');
    await Promise.all([publishing, migrating]);
    expect(await historyOf(store, 'a')).toEqual(['old']);
  });

  test('an old call, which is never tried again, gets no lock_timeout', async () => {
    await newStore().migrate();
    const cron = await openSession(database);
    await cron('begin isolation level read committed; select headwater.maintain()');
    const publishing = idleOldHub().publish('a', { data: 'old' });
    await Promise.race([untilBlocked(1, 1500), publishing]);
    await cron('commit');
    expect(await publishing).toMatch(/^1-/);
  });

  test('a bulk, a large event, an answer and a disconnect pass between old and new processes', async () => {
    const apps = await Promise.all([startOld(), startNew()]);
    const [old, current] = apps;
    await old.ask('old').untilData('first');
    await current.call('store/migrate');
    await current.ask('new').untilData('first');

    const start = await old.position('a');
    const clients = apps.map((app) => app.follow('a', start));
    await query(BULK, 'a', 2500);
    await query(PUBLISH, 'a', null, LARGE);
    for (const app of apps) await app.publish('a', LARGE);
    await old.publish('a', 'end');
    for (const client of clients) {
      await client.untilData('end');
      expect(shorten(client.data())).toEqual([...numbers(2500), 'large', 'large', 'large', 'end']);
    }

    for (const [key, producer, other] of [
      ['old', old, current],
      ['new', current, old],
    ]) {
      const reader = other.ask(key);
      await reader.untilData('first');
      await producer.call('app/finishAnswer', LARGE);
      await reader.untilData('[DONE]');
      expect(shorten(reader.data())).toEqual(['first', 'large', '[DONE]']);
    }

    await query(`select headwater.disconnect('a'), headwater.publish('a', null, 'secret')`);
    await Promise.all(clients.map(({ until }) => until('error')));
    expect(clients.map(({ data }) => data().at(-1))).toEqual(['end', 'end']);
    expect(await old.failures()).toEqual([]);
  });

  test('an old process alone moves a bulk, a large event and a disconnect out of the new outbox', async () => {
    await newStore().migrate();
    const old = await startOld();
    const client = old.follow('a', await old.position('a'));
    for (const name of 'ab') await query(BULK, name, 1500);
    for (const data of [LARGE, 'end']) await query(PUBLISH, 'a', null, data);
    await client.untilData('end');
    await query(`select headwater.disconnect('a'), headwater.publish('a', null, 'secret')`);
    await client.until('error');
    expect(shorten(client.data())).toEqual([...numbers(1500), 'large', 'end']);
    expect(await old.failures()).toEqual([]);
  });

  test('the upgrade mends a schema that knex corrupted when it ran the old migration()', async () => {
    await database.dropSchema();
    const connection = { host: '127.0.0.1', user: 'postgres', port: database.address.port };
    const knex = createKnex({ client: 'pg', connection });
    afterwards(() => knex.destroy());
    await knex.raw(oldMigration());
    await query(`select headwater.publish('a', null, '{"name": "Ada Lovelace"}'::json)`);
    const store = newStore();
    await store.migrate();
    expect(await historyOf(store, 'a')).toEqual([expect.stringContaining('AdaLovelace')]);
    await expectToEncode(database);
  });
});

describeWith({ postgres15 }, 'beside a transaction that has published and never ends', () => {
  test('the upgrade fails after 30 s, names that transaction, and changes nothing', async () => {
    const { message } = await hopeless.outcome;
    expect(message).toMatch(new RegExp(`30 s another transaction held a lock.*: ${hopeless.pid}$`));
    expect(await server.psql('--command', `select to_regproc('headwater.disconnect') is null`)).toBe('t');
  });
});
