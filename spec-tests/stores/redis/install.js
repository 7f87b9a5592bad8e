// Installs the servers of servers.js that are missing.
import { existsSync } from 'node:fs';
import { installFromCondaForge } from '../../support/micromamba.js';
import { servers } from './servers.js';

for (const { name, version, folder, program } of servers)
  if (!existsSync(program)) installFromCondaForge(`${name}=${version}`, folder);
