import { assertOption, readOption, readPositive } from '../../options/validate.js';
import type { Change } from '../store/histories.js';
import { Poller } from '../store/poller.js';
import type { Backend, Store } from '../store/store.js';
import { Watchers } from '../store/watchers.js';
import { Calls } from './calls.js';
import { adapt, type PostgresPool, type Query } from './driver.js';
import { isTransient, postgresError } from './failures.js';
import { createPostgresHistories } from './histories.js';
import { createPostgresListeners } from './listeners.js';
import { Pages } from './pages.js';
import { readSchema } from './schema.js';
import { migrationOf } from './sql/migration.js';
import { createPostgresStreams } from './streams.js';

/** The options of a {@link PostgresStore}. */
export interface PostgresStoreOptions {
  /** The schema that holds the store's tables and functions. Default `headwater`. */
  schema?: string | null;
  /** The ms between two polls for what other processes and transactions have published. Default 50. */
  pollInterval?: number | null;
  /** Called when PostgreSQL stops answering, with an error that names the cause, and when it answers again. */
  onAvailability?: ((isAvailable: boolean, error?: Error) => unknown) | null;
}

/**
 * Shares channels, resumable streams and listeners between processes, through PostgreSQL, and delivers
 * what your transactions publish with the SQL function `publish`. It polls, and holds no connection.
 */
export class PostgresStore implements Store {
  /** Marks it as a store. The rest of a store is not public. */
  readonly isStore = true;
  /** @internal */
  readonly backend: Backend;
  private readonly query: Query;
  private readonly schema: string;

  /** `pool` is a `Pool` of `pg`, or the `sql` of postgres.js or Bun. Ending it is up to you. */
  constructor(pool: PostgresPool, options?: PostgresStoreOptions | null) {
    const given = readOptions(options);
    this.query = adapt(pool);
    this.schema = readSchema(given);
    const pollInterval = readPositive(given, 'pollInterval') ?? 50;
    const calls = new Calls(
      this.query,
      this.schema,
      pollInterval,
      readOption(given, 'onAvailability', 'function'),
    );
    const pages = new Pages(calls);
    const here = new Watchers<Change>();

    this.backend = {
      histories: (retention) => createPostgresHistories(calls, pages, here, retention),
      streams: (terms) => createPostgresStreams(calls, pages, here, terms),
      listeners: createPostgresListeners(calls),
      isTransient,
      // The change log misses nothing, so a history is checked only as often as its expiry needs.
      poller: new Poller(() => Infinity),
      availability: calls.availability,
    };
  }

  /** The SQL that `migrate()` runs, as one statement, for your own migration tool. */
  static migration(options?: Pick<PostgresStoreOptions, 'schema'> | null): string {
    return migrationOf(readSchema(readOptions(options)));
  }

  /** Whether PostgreSQL is answering. While the store is in use, it turns false within 5 s of an outage. */
  get isAvailable(): boolean {
    return !this.backend.availability!.error;
  }

  /** Creates or upgrades the schema. Many processes may call it at once, and at each start. */
  async migrate(): Promise<void> {
    await this.query(migrationOf(this.schema), []).catch((cause) => {
      throw postgresError(cause);
    });
  }
}

function readOptions(options: PostgresStoreOptions | null | undefined): PostgresStoreOptions {
  assertOption(options == null || typeof options === 'object', 'options', 'be an object');
  return options ?? {};
}
