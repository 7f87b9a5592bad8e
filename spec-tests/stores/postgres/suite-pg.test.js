import { pgbouncer, postgres15, postgres18 } from '../../support/postgres-servers.js';
import { SERIALIZABLE } from './database.js';
import { describeSuite } from './suite.js';

describeSuite('pg, on PostgreSQL 15', { postgres15 }, {});
describeSuite(
  'pg, with a pool of one behind PgBouncer, on PostgreSQL 18 that is serializable by default',
  { postgres18, pgbouncer },
  { prefix: postgres18, settings: SERIALIZABLE, poolOptions: { max: 1 }, isPooled: true },
);
