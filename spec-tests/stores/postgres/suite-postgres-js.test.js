import { pgbouncer, postgres15, postgres18 } from '../../support/postgres-servers.js';
import { SERIALIZABLE } from './database.js';
import { postgresJs, postgresJs3 } from './drivers.js';
import { describeSuite } from './suite.js';

describeSuite(
  'postgres.js 4, behind PgBouncer, on PostgreSQL 15',
  { postgres15, pgbouncer },
  { driver: postgresJs, isPooled: true },
);
// The model cuts connections in the middle of queries, after which version 3 can stop answering.
describeSuite(
  'postgres.js 3, with a pool of one, on PostgreSQL 18 that is serializable by default',
  { postgres18 },
  {
    prefix: postgres18,
    settings: SERIALIZABLE,
    driver: postgresJs3,
    hasModel: false,
    poolOptions: { max: 1 },
  },
);
