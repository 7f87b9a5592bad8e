import { samplesOf } from '../../package/samples.js';
import { chromiumPath } from '../../support/chromium.js';
import { postgres15 } from '../../support/postgres-servers.js';
import { describeWith } from '../../support/requirements.js';
import { testSignedInApp } from '../../support/signed-in-suite.js';
import { useDatabase } from './database.js';

const [LOG_OUT, REMOVE_FROM_ROOM] = samplesOf('docs/deployment.md', 'sql')[0].split('\n\n');
const run = (statement, values) => `await pool.query(${JSON.stringify(statement)}, [${values}]);`;

/** What "On PostgreSQL" says to change. No call of `hub.disconnect` is left where access is revoked. */
const edits = [
  [`import { createClient } from 'redis';`, `import pg from 'pg';`],
  [`{ RedisStore } from 'headwater-sse/redis'`, `{ PostgresStore } from 'headwater-sse/postgres'`],
  ['redis = await createClient({ url: process.env.REDIS_URL })', 'pool = new pg.Pool()'],
  ['console.error).connect()', 'console.error)'],
  ['new RedisStore(redis)', 'new PostgresStore(pool)'],
  ['{ hub, redis }', '{ hub }'],
  ['import { hub }', 'import { hub, pool }'],
  ['redis.close()', 'pool.end()'],
  ['await revokeSession(session.id);', ''],
  ['await hub.disconnect(`session:${session.id}`);', run(LOG_OUT, 'session.id')],
  ['await removeMember(roomId, userId);', ''],
  ['await hub.disconnect(`room:${roomId}`);', run(REMOVE_FROM_ROOM, 'roomId, userId')],
];

const TABLES = `
  drop table if exists sessions, members;
  create table members (room_id text, user_id text, joined_at text);
  create table sessions as
    select name || '-' || number as id, name as user_id
    from unnest(array['ann', 'bob', 'eve']) name, generate_series(1, 3) number`;

describeWith({ PostgreSQL: postgres15, Chromium: chromiumPath }, 'the signed-in app, on PostgreSQL', () => {
  const server = useDatabase();
  const query = (...parts) => server.query(...parts);
  const queries = {
    findSession: async (credential) =>
      (
        await query('select id, user_id as "userId" from sessions where id = $1', credential.split(/[ =]/)[1])
      )[0],
    revokeSession: (id) => query('delete from sessions where id = $1', id),
    roomsOf: (userId) =>
      query('select room_id as "roomId", joined_at as "joinedAt" from members where user_id = $1', userId),
    addMember: (...values) => query('insert into members values ($1, $2, $3)', ...values),
  };

  async function startStore() {
    await server.psql('--command', TABLES);
    const env = { PGHOST: '127.0.0.1', PGPORT: server.port, PGUSER: 'postgres', PGDATABASE: 'postgres' };
    return { packages: ['spec-tests/stores/postgres/node_modules/pg'], env, edits, queries, server };
  }

  testSignedInApp({ startStore, disconnectsInSql: true });
});
