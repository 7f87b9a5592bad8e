import { join } from 'node:path';
import { PostgresStore } from 'headwater-sse/postgres';
import { Hub } from 'headwater-sse/server';
import { afterwards } from '../../support/fixtures.js';
import { temporaryFolder } from '../../support/processes.js';
import { closing } from '../../support/streams.js';
import { serveHub } from '../suite/hub.js';
import { numbers } from '../suite/readers.js';
import { eventually, openSession, PUBLISH } from './database.js';
import { describeSetups, expectToWork, historyOf } from './schemas.js';

const ROUTINES = `select oid::regprocedure::text as signature from pg_proc
  where pronamespace = 'headwater'::regnamespace`;
const OPEN_TO_PUBLIC = `${ROUTINES} and prosecdef and has_function_privilege('public', oid, 'execute')`;
const DEFINITIONS = `select pg_get_functiondef(oid), proacl::text from pg_proc
  where pronamespace = 'headwater'::regnamespace order by oid::regprocedure::text`;

function testMending(database) {
  const { load, newStore, query } = database;

  /** Dumps the schema with `flags`. Returns a function that restores it, with the options of psql. */
  async function backUp(...flags) {
    const folder = temporaryFolder();
    afterwards(folder.remove);
    const file = join(folder.path, 'dump.sql');
    await database.dump('--file', file, ...flags);
    return (...options) => database.psql('--file', file, ...options);
  }

  describe.each([
    ['of format 1', () => load(1)],
    ['that is current', () => {}],
  ])('in a schema %s', (_, setUp) => {
    beforeEach(async () => void (await setUp()));

    test.each([
      ['no default privileges', ''],
      ['default privileges for a role', 'alter default privileges grant execute on routines to web'],
    ])(
      "after a restore with --no-acl and %s, migrate() takes the owner's rights from PUBLIC",
      async (_, defaults) => {
        const restore = await backUp('--no-acl');
        await database.dropSchema();
        await query(defaults);
        await restore();
        expect(await query(OPEN_TO_PUBLIC)).not.toEqual([]);
        const store = newStore();
        await store.migrate();
        expect(await query(OPEN_TO_PUBLIC)).toEqual([]);
        await expectToWork(store);
      },
    );

    test('a grant that the app has made to PUBLIC stays', async () => {
      await query('grant execute on function headwater.publish(text, text, text) to public');
      await newStore().migrate();
      expect(await query(OPEN_TO_PUBLIC)).toEqual([{ signature: 'headwater.publish(text,text,text)' }]);
    });

    test('migrate() mends it under a new name, with what it holds', async () => {
      await query(PUBLISH, 'a', null, 'before');
      await query('alter schema headwater rename to "Renamed é"');
      afterwards(() => query('drop schema "Renamed é" cascade'));
      const store = newStore({ schema: 'Renamed é' });
      await store.migrate();
      await query(`select "Renamed é".publish('a', null, '"after"'::jsonb)`);
      expect(await historyOf(store, 'a')).toEqual(['before', 'after']);
    });
  });

  test('migrate() restores each routine that was dropped, as it was', async () => {
    const store = newStore();
    await query(PUBLISH, 'a', null, 'before');
    const whole = await query(DEFINITIONS);
    for (const { signature } of await query(ROUTINES)) {
      await query(`drop routine ${signature}`);
      await store.migrate();
      expect([signature, await query(DEFINITIONS)]).toEqual([signature, whole]);
    }
    expect(await historyOf(store, 'a')).toEqual(['before']);
  });

  /** Copies the schema to another database by logical replication. Returns the options of a pool for that. */
  async function replicate() {
    await query('create database moved');
    const restore = await backUp('--schema-only');
    await restore('--dbname', 'moved');
    await query('create publication move for tables in schema headwater');
    // Within one server, a subscription that created its own slot would wait for itself.
    await query(`select from pg_create_logical_replication_slot('move', 'pgoutput')`);
    afterwards(async () => {
      await query('drop publication move');
      await query('drop database moved with (force)');
    });
    const target = await openSession(database, { database: 'moved' });
    await target(`create subscription move connection 'host=127.0.0.1 port=${database.port} user=postgres dbname=postgres'
      publication move with (create_slot = false)`);
    await eventually(
      async () =>
        !(await target(`select from pg_subscription_rel where srsubstate not in ('s', 'r')`)).length,
    );
    await target('drop subscription move');
    return { database: 'moved' };
  }

  test.each([
    ['an empty outbox', 0],
    ['rows in the outbox', 5],
  ])('after logical replication with %s, publish and disconnect work and are heard', async (_, count) => {
    await query('alter table headwater.outbox alter id restart');
    const source = database.newHub();
    for (const data of numbers(20)) await source.publish('old', { data });
    await source.close();
    for (const data of numbers(count)) await query(PUBLISH, 'a', null, `left ${data}`);
    const options = await replicate();

    // These take the ids of the rows that were left, in the same channel.
    const app = await openSession(database, options);
    for (const data of numbers(5)) await app(PUBLISH, 'a', null, `new ${data}`);
    const [here, there] = [0, 1].map(
      () => new Hub({ store: new PostgresStore(database.newPool(database, options), { pollInterval: 10 }) }),
    );
    const { join: joinHub } = await serveHub(here);
    const client = await joinHub(['a'], { after: 'start', reconnect: false });
    await there.publish('a', { data: 'from a hub' });
    await client.untilData('from a hub');
    await app(PUBLISH, 'a', null, 'from SQL');
    await client.untilData('from SQL');
    const sent = (word, length) => numbers(length).map((number) => `${word} ${number}`);
    // Order holds only if the outbox was empty.
    const order = (list) => (count ? list.toSorted() : list);
    expect(order(client.data())).toEqual(
      order([...sent('left', count), ...sent('new', 5), 'from a hub', 'from SQL']),
    );

    await there.disconnect('a');
    await closing(client.stream);
    const { stream } = await joinHub(['b'], { reconnect: false });
    await app(`select headwater.disconnect('b')`);
    await closing(stream);
  });
}

describeSetups(testMending, {
  wal_level: 'logical',
  wal_retrieve_retry_interval: 10,
  max_sync_workers_per_subscription: 6,
  max_logical_replication_workers: 7,
});
