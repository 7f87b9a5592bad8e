import { PostgresStore } from 'headwater-sse/postgres';
import { Channel } from 'headwater-sse/server';
import { samplesOf } from '../../package/samples.js';
import { afterwards, range } from '../../support/fixtures.js';
import { postgres18 } from '../../support/postgres-servers.js';
import { describeWith } from '../../support/requirements.js';
import { closing, openRaw, serveStreams } from '../../support/streams.js';
import { typeErrorsIn } from '../../support/type-errors.js';
import { replayOf, subscribe } from '../suite/readers.js';
import { connectPool, PUBLISH, SERIALIZABLE } from './database.js';
import { drivers, nodePostgres, postgresJs } from './drivers.js';
import { expectToWork, useSchemas } from './schemas.js';

describeWith({ postgres18 }, 'the schema', () => {
  const database = useSchemas({ prefix: postgres18, settings: SERIALIZABLE });
  const { dropSchema, dump, newChannel, newStore, query } = database;

  test.each(drivers)(
    'without it, $name gives an error that names migrate(), and ten can run that at once',
    async (driver) => {
      await dropSchema();
      const stores = range(10).map(() => new PostgresStore(connectPool(database, driver, { max: 1 })));
      for (const store of stores) {
        await expect(new Channel({ store }).position()).rejects.toMatchObject({
          kind: 'request',
          message: expect.stringContaining('migrate()'),
        });
      }
      await Promise.all(stores.map((store) => store.migrate()));
      await expectToWork(stores[9]);
    },
  );

  test('migrate() runs no DDL when it is up to date', async () => {
    await query(`create function refuse() returns event_trigger language plpgsql as $$ begin raise 'DDL'; end $$;
      create event trigger refuse on ddl_command_start execute function refuse()`);
    const outcomes = await Promise.allSettled([
      newStore().migrate(),
      newStore({ schema: 'other' }).migrate(),
    ]);
    await query('drop event trigger refuse');
    expect(outcomes.map(({ reason }) => reason?.message)).toEqual([
      undefined,
      expect.stringContaining('DDL'),
    ]);
  });

  test('a role that only owns an empty schema can migrate it', async () => {
    await query('create schema tenant authorization tenant');
    const store = new PostgresStore(database.newPool(database, { user: 'tenant' }), { schema: 'tenant' });
    await expect(new Channel({ store }).position()).rejects.toThrow('migrate()');
    await store.migrate();
    await expectToWork(store);
  });

  test("a role that has the page's grant can use the store, and one without it is told why not", async () => {
    const store = new PostgresStore(database.newPool(database, { user: 'web' }));
    await expect(new Channel({ store }).position()).rejects.toThrow(/refused.*permission denied/);
    await query(samplesOf('docs/postgres.md', 'sql').find((sample) => sample.includes('to web')));
    await store.migrate();
    await expectToWork(store);
  });

  test.each([
    `a"; drop schema headwater cascade; --`,
    `$$ $migration$ '\\`,
    'Ünï 😀, public',
    'select',
    'x'.repeat(63),
  ])('the name %s is only a name', async (schema) => {
    const store = newStore({ schema });
    await store.migrate();
    await expectToWork(store);
    const quoted = `"${schema.replaceAll('"', '""')}"`;
    await query(`select ${quoted}.publish('default', null, 'b')`);
    expect(await replayOf(new Channel({ store }), { after: 'start' })).toEqual(['a', 'b']);
    expect(await database.countOf('events')).toBe(0);
  });

  test('a newer one is refused, and left as it is', async () => {
    const channel = newChannel();
    const { stream } = await subscribe(channel, { reconnect: false });
    await query(
      `create or replace function headwater.schema_format() returns int language sql as 'select 3'`,
    );
    await closing(stream);
    await query(PUBLISH, 'default', null, 'a');
    const before = await dump();

    await expect(newStore().migrate()).rejects.toThrow(/format 3.*newer/);
    await expect(channel.publish({ data: 'x' })).rejects.toThrow(/format 3.*newer/);
    const server = await serveStreams();
    await openRaw(server.url);
    await expect(channel.subscribe(await server.stream())).rejects.toThrow(/format 3.*newer/);
    expect(await dump()).toBe(before);
  });

  test('any name and any text work in a database that is not in UTF-8', async () => {
    await query(`create database latin encoding 'LATIN1' template template0`);
    const pool = database.newPool(database, { database: 'latin' });
    const store = new PostgresStore(pool);
    await store.migrate();
    const names = ['é', 'a\0b', 'a\0c', '😀', range(5000).join()];
    for (const name of names) await new Channel({ store, name }).publish({ data: `${name}\0😀` });
    await pool.query(PUBLISH, ['é', null, 'ü']);
    for (const name of names) {
      const replay = await replayOf(new Channel({ store, name }), { after: 'start' });
      expect(replay).toEqual([`${name}\0😀`, ...(name === 'é' ? ['ü'] : [])]);
    }
  });

  test("the app's parsers and transforms do not reach the store", async () => {
    const transform = { column: (name) => name.toUpperCase() };
    await expectToWork(new PostgresStore(connectPool(database, postgresJs, { transform })));
    await newChannel().delete();
    const types = { getTypeParser: (type) => (type === 25 ? String : () => 'parsed') };
    await expectToWork(new PostgresStore(connectPool(database, nodePostgres, { types })));
  });

  test('a wrong pool or option is a TypeError that names it', async () => {
    const pool = database.newPool();
    const client = await pool.connect();
    afterwards(() => client.release());
    for (const wrong of [undefined, 'postgres://', {}, client])
      expect(() => new PostgresStore(wrong)).toThrow(/^pool must/);
    await connectPool(database, postgresJs).begin((transaction) =>
      expect(() => new PostgresStore(transaction)).toThrow(/^pool must/),
    );
    for (const schema of ['', 1, 'a\0', 'é'.repeat(32), 'pg_temp', '$user', '\ud800']) {
      expect(() => new PostgresStore(pool, { schema })).toThrow(/^schema must/);
      expect(() => PostgresStore.migration({ schema })).toThrow(TypeError);
    }
    for (const pollInterval of [0, -1, NaN, '50'])
      expect(() => new PostgresStore(pool, { pollInterval })).toThrow(/^pollInterval must/);
    expect(() => new PostgresStore(pool, { onAvailability: true })).toThrow(/^onAvailability must/);
    expect(() => PostgresStore.migration('shop')).toThrow(/^options must/);
  });
});

test("the page's samples type-check, and the types refuse what is no pool", () => {
  const placeholders = 'declare const url: string; declare function show(...values: unknown[]): void;';
  const samples = samplesOf('docs/postgres.md', 'ts').map((code) => `${code}\n${placeholders}`);
  const others = `
    import pg from 'pg';
    import postgres3 from 'postgres3';
    import { PostgresStore } from 'headwater-sse/postgres';
    new PostgresStore(postgres3());
    // @ts-expect-error -- one connection
    new PostgresStore(new pg.Client());
    // @ts-expect-error -- the class
    new PostgresStore(pg.Pool);`;
  expect(samples.length).toBeGreaterThan(2);
  expect(typeErrorsIn([...samples, others], 'spec-tests/stores/postgres')).toEqual([]);
}, 180_000);
