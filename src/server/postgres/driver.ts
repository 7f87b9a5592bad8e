import { assertOption } from '../../options/validate.js';

/** A `Pool` of the `pg` package, or the `sql` of postgres.js. */
export type PostgresPool =
  | { readonly totalCount: number; readonly query: unknown }
  | { readonly unsafe: unknown; readonly end: unknown };

/** Runs one statement on any of the pool's connections, with no prepared statement left on it. */
export type Query = (text: string, values: string[]) => Promise<object[]>;

interface PgPool {
  query(text: string, values: string[]): Promise<{ rows: object[] }>;
}

interface Sql {
  unsafe(text: string, values: string[]): PromiseLike<object[]>;
}

export function adapt(pool: PostgresPool): Query {
  const { query, totalCount, unsafe, end } = Object(pool) as Record<string, unknown>;
  if (typeof unsafe === 'function' && typeof end === 'function')
    return async (text, values) => (pool as Sql).unsafe(text, values);

  // On a single connection, the store's statements would become part of the app's transactions.
  assertOption(
    typeof query === 'function' && typeof totalCount === 'number',
    'pool',
    'be a Pool of pg, or the sql of postgres.js, and not one connection or a transaction',
  );
  return async (text, values) => (await (pool as PgPool).query(text, values)).rows;
}
