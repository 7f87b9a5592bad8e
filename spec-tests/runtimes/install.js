// Installs the builds of conda-forge.js that are missing.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { findProgram } from '../support/processes.js';
import { builds, folderOf, programOf } from './conda-forge.js';

const micromamba = findProgram('micromamba');

for (const build of Object.values(builds).filter((each) => !existsSync(programOf(each)))) {
  const wanted = `${build.name}=${build.version}`;
  if (!micromamba)
    throw new Error(`Cannot install ${wanted} from conda-forge: micromamba is not on the PATH.`);
  const from = ['--override-channels', '--channel', 'conda-forge'];
  const to = ['--prefix', resolve(folderOf(build))];
  execFileSync(micromamba, ['create', '--yes', '--quiet', ...from, ...to, wanted], { stdio: 'inherit' });
}
