import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { temporaryFolder } from './processes.js';

/** Builds an earlier commit for the enclosing `describe`. It needs the repository's history. */
export function useRelease(commit) {
  const release = {
    /** Loads one of its import paths, such as `server`. */
    load: (entry) => createRequire(resolve('package.json'))(`${release.path}/dist/node/entries/${entry}.cjs`),
  };
  beforeAll(() => {
    Object.assign(release, temporaryFolder());
    const input = execFileSync('git', ['archive', commit], { maxBuffer: 1e8 });
    execFileSync('tar', ['-x'], { cwd: release.path, input });
    symlinkSync(resolve('node_modules'), `${release.path}/node_modules`);
    execFileSync('npm', ['run', 'build'], { cwd: release.path });
  }, 300_000);
  afterAll(() => release.remove());
  return release;
}
