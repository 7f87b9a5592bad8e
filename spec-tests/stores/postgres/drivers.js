// Each driver that PostgresStore supports. Nothing here needs jest, so a child process can import it.
import pg from 'pg';
import postgres4 from 'postgres';
import postgres3 from 'postgres3';

const LOGIN = { host: '127.0.0.1', user: 'postgres', database: 'postgres' };

/** Each has `connect({ port }, options)`, which returns a pool, `query(pool, text, values)` and `end(pool)`. */
export const nodePostgres = {
  name: 'pg',
  connect: ({ port }, options) =>
    new pg.Pool({ ...LOGIN, port, ...options })
      .on('error', () => {})
      .on('connect', (client) => client.on('error', () => {})),
  query: async (pool, text, values) => (await pool.query(text, values)).rows,
  end: (pool) => pool.ending || pool.end(),
};

const postgresJsOf = (name, postgres) => ({
  name,
  connect: ({ port }, options) =>
    postgres({ ...LOGIN, port, backoff: () => 0.02, onnotice() {}, ...options }),
  query: async (sql, text, values) => [...(await sql.unsafe(text, values))],
  end: (sql) => sql.end({ timeout: 0 }),
});

export const postgresJs = postgresJsOf('postgres.js 4', postgres4);
export const postgresJs3 = postgresJsOf('postgres.js 3', postgres3);
export const drivers = [nodePostgres, postgresJs, postgresJs3];
