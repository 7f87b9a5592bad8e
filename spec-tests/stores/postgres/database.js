import { PostgresStore } from 'headwater-sse/postgres';
import { Channel, Hub } from 'headwater-sse/server';
import { afterwards } from '../../support/fixtures.js';
import { launchPgBouncer, launchPostgres } from '../../support/postgres-servers.js';
import { nodePostgres } from './drivers.js';

export { eventually } from '../../support/redis-servers.js';

const TABLES = ['outbox', 'events', 'channels', 'streams', 'listeners', 'changes'];

export const SERIALIZABLE = { default_transaction_isolation: 'serializable' };
export const PUBLISH = 'select headwater.publish($1, $2, $3)';
/** The options of a store that learns what others have done only from its own calls. */
export const NEVER = { pollInterval: 1e9 };

/** A pool for the current test. */
export function connectPool(server, driver = nodePostgres, options = {}) {
  const pool = driver.connect(server, options);
  afterwards(() => driver.end(pool));
  return pool;
}

/** One connection for the current test, on which it can hold a transaction open. */
export async function openSession(server, options) {
  const client = await connectPool(server, nodePostgres, options).connect();
  afterwards(() => client.release(true));
  return async (text, ...values) => (await client.query(text, values)).rows;
}

/**
 * A server that the enclosing `describe` shares. Each test begins with the schema `headwater`
 * empty. `newStore()` and its kin are as another process would have them.
 */
export function useDatabase({
  prefix,
  settings,
  driver = nodePostgres,
  poolOptions,
  isPooled,
  pollInterval,
} = {}) {
  const database = {};
  let pooler, admin;

  beforeAll(async () => {
    Object.assign(database, await launchPostgres(prefix, settings));
    if (isPooled) pooler = await launchPgBouncer(database);
    database.address = pooler ?? { port: database.port };
    admin = nodePostgres.connect(database);
  });
  beforeEach(async () => {
    await new PostgresStore(admin).migrate();
    await database.query(`truncate ${TABLES.map((table) => `headwater.${table}`)}`);
  });
  afterAll(async () => {
    await admin?.end();
    await pooler?.stop();
    await database.stop?.();
  });

  database.query = (text, ...values) => nodePostgres.query(admin, text, values);
  database.scalar = async (...query) => Object.values((await database.query(...query))[0])[0];
  database.countOf = (table) => database.scalar(`select count(*)::int from headwater.${table}`);
  database.newPool = (server = database.address, options = {}) =>
    connectPool(server, driver, { ...poolOptions, ...options });
  database.newStore = (options, server) =>
    new PostgresStore(database.newPool(server), { pollInterval, ...options });
  database.newChannel = (options, server) =>
    new Channel({ store: database.newStore({}, server), ...options });
  database.newHub = (options) => new Hub({ store: database.newStore(), ...options });
  return database;
}

/** The source of a process that has a `pool`, a `store`, and `follow(hub, names)`, which drops what it is sent. */
export const scriptOn = ({ port }, body, driver = 'nodePostgres') => `
  import { setTimeout as sleep } from 'node:timers/promises';
  import { PostgresStore } from 'headwater-sse/postgres';
  import { createEventResponse, createEventStream, Hub, ResumableStreams } from 'headwater-sse/server';
  import { ${driver} } from './spec-tests/stores/postgres/drivers.js';
  const pool = ${driver}.connect({ port: ${port} }, { allowExitOnIdle: true });
  const store = new PostgresStore(pool);
  const follow = (hub, names) => new Promise((resolve) => {
    const use = (stream) => resolve(hub.subscribe(stream, names));
    createEventResponse(new Request('http://127.0.0.1/'), use).body.pipeTo(new WritableStream()).catch(() => {});
  });
  ${body}`;
