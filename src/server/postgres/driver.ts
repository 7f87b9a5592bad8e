import { assertOption } from '../../options/validate.js';
import { within } from '../../platform/waiting.js';
import { NoReply } from './failures.js';

/** A `Pool` of the `pg` package, or the `sql` of postgres.js or Bun. */
export type PostgresPool =
  | { readonly totalCount: number; readonly query: unknown }
  | { readonly unsafe: unknown; readonly end: unknown };

/** Runs one statement on any of the pool's connections. With a `timeout`, it is given up after so many ms. */
export type Query = (text: string, values: string[], timeout?: number) => Promise<object[]>;

interface PgStatement {
  text: string;
  values: string[];
  /** From version 8.13, pg destroys the connection of a statement that takes longer. */
  query_timeout: number | undefined;
}

interface PgPool {
  query(statement: PgStatement): Promise<{ rows: object[] }>;
}

interface Sql {
  unsafe(text: string, values: string[]): PromiseLike<object[]>;
}

export function adapt(pool: PostgresPool): Query {
  const { query, totalCount, unsafe, end, savepoint, release } = Object(pool) as Record<string, unknown>;
  const isSql = typeof unsafe === 'function' && typeof end === 'function';
  // On a single connection, the store's statements would become part of the app's transactions. Bun gives its
  // transactions and its reserved connections an `end` too.
  assertOption(
    isSql ? !savepoint && !release : typeof query === 'function' && typeof totalCount === 'number',
    'pool',
    'be a Pool of pg, or the sql of postgres.js, and not one connection or a transaction',
  );
  if (isSql)
    return async (text, values, timeout) =>
      limit(Promise.resolve((pool as Sql).unsafe(text, values)), timeout);

  return async (text, values, timeout) => {
    const statement = { text, values, query_timeout: timeout };
    try {
      return (await limit((pool as PgPool).query(statement), timeout)).rows;
    } catch (error) {
      // The pool had no connection, the call was given up, and the next has been made. This one must not run later.
      Object.assign(statement, { text: 'select', values: [] });
      throw error;
    }
  };
}

function limit<Result>(result: Promise<Result>, timeout: number | undefined): Promise<Result> {
  return timeout ? within(result, timeout, () => new NoReply(timeout)) : result;
}
