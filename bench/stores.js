import { PostgresStore } from '../dist/node/entries/postgres.js';
import { launchPostgres } from '../spec-tests/support/postgres-servers.js';
import { launchRedis } from '../spec-tests/support/redis-servers.js';

export const STORES = ['memory', 'Redis', 'PostgreSQL'];

/** Runs `use` while Redis and PostgreSQL are up. It gets their ports, by the store's name. */
export async function withStores(use) {
  const [redis, postgres] = [await launchRedis(), await launchPostgres()];
  try {
    await postgres.psql('-c', PostgresStore.migration());
    return await use({ Redis: redis.port, PostgreSQL: postgres.port });
  } finally {
    await redis.stop();
    await postgres.stop();
  }
}
