// What the tests of the schema, its upgrade and its mending share.
import { PostgresStore } from 'headwater-sse/postgres';
import { Channel } from 'headwater-sse/server';
import { afterwards } from '../../support/fixtures.js';
import { pgbouncer, postgres15, postgres18 } from '../../support/postgres-servers.js';
import { describeWith } from '../../support/requirements.js';
import { replayOf } from '../suite/readers.js';
import { eventually, SERIALIZABLE, useDatabase } from './database.js';
import { nodePostgres, postgresJs } from './drivers.js';

export const fixtureOf = (format) => `spec-tests/stores/postgres/format-${format}.sql`;

/** The grants that the docs of release 0.3.0 gave, to a role that publishes and to one that runs a store. */
export const GRANTS_OF_FORMAT_1 = `
  grant usage on schema headwater to shop, web;
  grant execute on function
    headwater.publish(text, text, text), headwater.publish(text, text, json), headwater.publish(text, text, jsonb)
  to shop;
  grant execute on all routines in schema headwater to web`;

/** As `useDatabase`, for tests that change the schema. It has the roles `shop`, `web` and `tenant`. */
export function useSchemas(setup) {
  const database = useDatabase({ pollInterval: 10, ...setup });
  const { query, scalar } = database;
  beforeAll(() => query('create role shop login; create role web login; create role tenant login'));
  const clear = () =>
    query('drop schema if exists headwater cascade; drop owned by shop, web, tenant cascade');
  // The first cleanup runs last, when the test's stores and transactions have ended.
  beforeEach(() => void afterwards(clear));

  database.dropSchema = () => query('drop schema if exists headwater cascade');
  /** Replaces the schema with a format's fixture, which `owner` then owns. */
  database.load = async (format, owner = 'postgres') => {
    await database.dropSchema();
    await query(`grant create on database postgres to ${owner}`);
    await database.psql('--username', owner, '--file', fixtureOf(format));
  };
  database.dump = async (...flags) =>
    (await database.client('pg_dump', '--schema', 'headwater', ...flags)).replace(
      /^\\(un)?restrict .*/gm,
      '',
    );
  /** It passes PgBouncer by, which logs in as one role. */
  database.storeOf = (user) => new PostgresStore(database.newPool(database, { user }), { pollInterval: 10 });
  /** Resolves once so many connections have each waited for a lock for `duration` ms. */
  database.untilBlocked = (count, duration = 0) => {
    const blocked = `select count(*)::int from pg_locks where waitstart < clock_timestamp() - $1::interval`;
    return eventually(async () => (await scalar(blocked, `${duration} ms`)) >= count);
  };
  return database;
}

/** Runs `body(database, driver)` in setups that together have both drivers, both versions and PgBouncer. */
export function describeSetups(body, settings) {
  describeWith({ postgres15 }, 'pg, on PostgreSQL 15', () => body(useSchemas({ settings }), nodePostgres));
  describeWith(
    { postgres18, pgbouncer },
    'postgres.js 4, behind PgBouncer, on PostgreSQL 18 that is serializable by default',
    () => {
      const setup = { prefix: postgres18, driver: postgresJs, isPooled: true };
      body(useSchemas({ ...setup, settings: { ...SERIALIZABLE, ...settings } }), postgresJs);
    },
  );
}

export const historyOf = (store, name) => replayOf(new Channel({ store, name }), { after: 'start' });

export async function expectToWork(store, name) {
  await new Channel({ store, name }).publish({ data: 'a' });
  expect(await historyOf(store, name)).toEqual(['a']);
}

/** Expects what the SQL `publish` makes of the data that a rewritten `?` corrupts. */
export async function expectToEncode(database) {
  await database.query(String.raw`select
    headwater.publish('encoded', null, '{"name": "Ada Lovelace"}'::json),
    headwater.publish('encoded', null, '["a \" b", 1]'::jsonb),
    headwater.publish('encoded', null, E'a\revent: b\r\nc')`);
  expect(await historyOf(database.newStore(), 'encoded')).toEqual([
    '{"name":"Ada Lovelace"}',
    String.raw`["a \" b",1]`,
    'a\nevent: b\nc',
  ]);
}
