import { execFileSync } from 'node:child_process';
import { resolve } from 'node:path';
import { findProgram } from './processes.js';

/** Installs a package, such as `nodejs=22.22.3`, in a folder of its own. */
export function installFromCondaForge(wanted, folder) {
  const micromamba = findProgram('micromamba');
  if (!micromamba)
    throw new Error(`Cannot install ${wanted} from conda-forge: micromamba is not on the PATH.`);
  const from = ['--override-channels', '--channel', 'conda-forge'];
  const to = ['--prefix', resolve(folder)];
  execFileSync(micromamba, ['create', '--yes', '--quiet', ...from, ...to, wanted], { stdio: 'inherit' });
}
