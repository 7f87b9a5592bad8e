export { PostgresStore, type PostgresStoreOptions } from '../server/postgres/postgres-store.js';
