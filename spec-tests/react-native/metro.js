import { join } from 'node:path';
import { startProcess, temporaryFolder } from '../support/processes.js';

/** With nothing cached, Babel has some hundreds of files to compile. */
export const BUNDLE_TIMEOUT = 300_000;

/** Gives a function that bundles an entry of app/, and gives the bundle's path. */
export function useMetro() {
  const folder = temporaryFolder();
  afterAll(folder.remove);

  return async (entry, platform, profile) => {
    const path = join(folder.path, `${entry}.${platform}.${profile}.js`);
    const metro = startProcess(process.execPath, [
      'spec-tests/react-native/bundle.js',
      entry,
      platform,
      profile,
      path,
    ]);
    if (await metro.exited) throw new Error(`Metro failed:\n${metro.output}`);
    return path;
  };
}
