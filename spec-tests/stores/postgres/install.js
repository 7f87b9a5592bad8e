// Installs a current PostgreSQL from conda-forge, if it is missing.
import { installFromCondaForge } from '../../support/micromamba.js';
import { CURRENT_PREFIX, CURRENT_VERSION, postgres18 } from '../../support/postgres-servers.js';

if (!postgres18) installFromCondaForge(`postgresql=${CURRENT_VERSION}`, CURRENT_PREFIX);
