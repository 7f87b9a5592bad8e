import createKnex from 'knex';
import { PostgresStore } from 'headwater-sse/postgres';
import { afterwards } from '../../support/fixtures.js';
import { numbers } from '../suite/readers.js';
import { openSession, PUBLISH } from './database.js';
import { describeSetups, expectToEncode, expectToWork, GRANTS_OF_FORMAT_1, historyOf } from './schemas.js';

const OWNERS = `
  select distinct pg_get_userbyid(owner) as name from (
    select relowner from pg_class where relnamespace = 'headwater'::regnamespace union
    select proowner from pg_proc where pronamespace = 'headwater'::regnamespace union
    select typowner from pg_type where typnamespace = 'headwater'::regnamespace
  ) as objects (owner)`;

const SETTINGS = `select current_setting('search_path') as path, current_setting('lock_timeout') as timeout,
  current_user::text as role`;

test.each([
  ['?', /\?/],
  ['%', /%/],
  [':name', /(?<!:):['"]?\w/],
  ['$1', /\$\d/],
  ['${', /\$\{/],
])('migration() holds no %s, which a tool would take for a placeholder', (_, placeholder) => {
  for (const schema of ['headwater', '? % :name $1 ${a}']) {
    const lines = PostgresStore.migration({ schema }).split('\n');
    expect(lines.filter((line) => placeholder.test(line))).toEqual([]);
  }
});

describeSetups((database) => {
  const { dump, load, newStore, query, storeOf } = database;

  test('beside an open transaction that has published, others go on, and it succeeds once that commits', async () => {
    await load(1);
    const [open, other] = [await openSession(database), await openSession(database)];
    await open('begin');
    await open(PUBLISH, 'a', null, 'open');
    const store = newStore();
    const migrating = store.migrate();
    // Each publish queues behind one of the migration's tries, and would stay there until `open` commits.
    for (const data of numbers(2)) {
      await database.untilBlocked(1);
      await other(PUBLISH, 'a', null, data);
    }
    await open('commit');
    await migrating;
    expect((await historyOf(store, 'a')).sort()).toEqual(['0', '1', 'open']);
  });

  test('on a current schema, it waits for no transaction that has published', async () => {
    const open = await openSession(database);
    await open('begin');
    await open(PUBLISH, 'a', null, 'open');
    await expect(newStore().migrate()).resolves.toBeUndefined();
  });

  test("when a superuser upgrades another role's schema, all of it stays that role's", async () => {
    await load(1, 'tenant');
    await newStore().migrate();
    expect(await query(OWNERS)).toEqual([{ name: 'tenant' }]);
    const tenant = await openSession(database, { user: 'tenant' });
    await tenant(`select headwater.disconnect('a'), headwater.publish('a', null, 'b')`);
    const store = storeOf('tenant');
    await store.migrate();
    expect(await historyOf(store, 'a')).toEqual(['b']);
  });

  test.each([
    ['the usual default privileges', ''],
    [
      'default privileges that keep PUBLIC from executing',
      'alter default privileges for role tenant revoke execute on routines from public',
    ],
  ])(
    'with %s, a role that is not the owner is told who can upgrade, and can migrate afterwards',
    async (_, setUp) => {
      await query(setUp);
      await load(1, 'tenant');
      await query(GRANTS_OF_FORMAT_1);
      const before = await dump();
      const store = storeOf('web');
      await expect(store.migrate()).rejects.toThrow(/migrate\(\) as its owner, tenant/);
      expect(await dump()).toBe(before);

      await storeOf('tenant').migrate();
      await store.migrate();
      await expectToWork(store);
    },
  );

  test('a role that waits while the owner creates the schema finds it current', async () => {
    await database.dropSchema();
    const owner = await openSession(database);
    for (const step of ['begin', PostgresStore.migration(), GRANTS_OF_FORMAT_1]) await owner(step);
    const store = storeOf('web');
    const migrating = store.migrate();
    await database.untilBlocked(1);
    await owner('commit');
    await migrating;
    await expectToWork(store);
  });

  test.each([
    ['creates', () => database.dropSchema()],
    ['upgrades', () => load(1, 'tenant')],
    ['finds nothing to do', () => {}],
  ])(
    "migration() that %s leaves the caller's search_path, lock_timeout and role as they were",
    async (_, setUp) => {
      await setUp();
      const session = await openSession(database);
      await query('drop role if exists deployer; create role deployer superuser');
      afterwards(() => query('drop owned by deployer cascade'));
      await session(`set search_path = app, public; set lock_timeout = '7s'; set role deployer`);
      const expected = [{ path: 'app, public', timeout: '7s', role: 'deployer' }];
      await session('begin');
      await session(PostgresStore.migration());
      const inside = await session(SETTINGS);
      await session('commit');
      expect([inside, await session(SETTINGS)]).toEqual([expected, expected]);
      await expectToWork(newStore());
    },
  );

  test('migration() is undone with the transaction that it ran in', async () => {
    await load(1);
    const before = await dump();
    const session = await openSession(database);
    for (const step of ['begin', PostgresStore.migration(), 'rollback']) await session(step);
    expect(await dump()).toBe(before);
  });

  test('through knex.raw, migration() makes the same schema, which encodes data rightly', async () => {
    const fresh = await dump('--schema-only');
    await database.dropSchema();
    const connection = { host: '127.0.0.1', user: 'postgres', port: database.address.port };
    const knex = createKnex({ client: 'pg', connection });
    afterwards(() => knex.destroy());
    await knex.transaction((transaction) => transaction.raw(PostgresStore.migration()));
    await expectToEncode(database);
    expect(await dump('--schema-only')).toBe(fresh);
  });
});
