import { assertOption } from '../../options/validate.js';

/** A `Pool` of the `pg` package, or the `sql` of postgres.js or Bun. */
export type PostgresPool =
  | { readonly totalCount: number; readonly query: unknown }
  | { readonly unsafe: unknown; readonly end: unknown };

/** Lets the caller give a statement up. A driver that can act on that sets `giveUp`. */
export interface Handle {
  giveUp?(): void;
}

/** Runs one statement on any of the pool's connections. */
export type Query = (text: string, values: string[], handle?: Handle) => Promise<object[]>;

interface PgPool {
  readonly totalCount: number;
  query(text: string, values: string[]): Promise<{ rows: object[] }>;
  connect(): Promise<PgClient>;
}

interface PgClient extends Pick<PgPool, 'query'> {
  on(type: 'error', listener: (error: Error) => void): unknown;
  off(type: 'error', listener: (error: Error) => void): unknown;
  release(destroys: boolean): void;
}

interface Sql {
  unsafe(text: string, values: string[]): PromiseLike<object[]>;
}

export function adapt(pool: PostgresPool): Query {
  const { query, totalCount, connect, unsafe, end, savepoint, release } = Object(pool) as Record<
    string,
    unknown
  >;
  const isSql = typeof unsafe === 'function' && typeof end === 'function';
  // On a single connection, the store's statements would become part of the app's transactions. Bun gives its
  // transactions and its reserved connections an `end` too.
  assertOption(
    isSql ? !savepoint && !release : typeof query === 'function' && typeof totalCount === 'number',
    'pool',
    'be a Pool of pg, or the sql of postgres.js, and not one connection or a transaction',
  );
  if (isSql) return async (text, values) => (pool as Sql).unsafe(text, values);
  // The app may have wrapped its pool, with no more than the type asks for.
  if (typeof connect !== 'function')
    return async (text, values) => (await (pool as PgPool).query(text, values)).rows;
  return (text, values, handle = {}) => queryClientOf(pool as PgPool, text, values, handle);
}

/** As `pool.query`. A statement that is given up is never sent, or else its connection is destroyed. */
async function queryClientOf(
  pool: PgPool,
  text: string,
  values: string[],
  handle: Handle,
): Promise<object[]> {
  let isGivenUp = false;
  handle.giveUp = () => (isGivenUp = true);
  const client = await pool.connect();
  let onError!: (error?: Error) => void;
  const broken = new Promise<never>((_, reject) => (handle.giveUp = onError = reject));
  let isUsable = false;
  client.on('error', onError);
  try {
    const rows = isGivenUp ? [] : (await Promise.race([client.query(text, values), broken])).rows;
    isUsable = true;
    return rows;
  } finally {
    client.release(!isUsable);
    client.off('error', onError);
  }
}
