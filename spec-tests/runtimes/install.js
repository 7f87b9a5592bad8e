// Installs the builds of conda-forge.js that are missing.
import { existsSync } from 'node:fs';
import { installFromCondaForge } from '../support/micromamba.js';
import { builds, folderOf, programOf } from './conda-forge.js';

for (const build of Object.values(builds).filter((each) => !existsSync(programOf(each))))
  installFromCondaForge(`${build.name}=${build.version}`, folderOf(build));
