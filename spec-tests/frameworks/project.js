import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { samplesIn } from '../package/samples.js';
import { afterwards } from '../support/fixtures.js';
import { freePort } from '../support/listen.js';
import { startProcess, temporaryFolder, untilListening } from '../support/processes.js';

const PACKAGES = resolve('spec-tests/frameworks/node_modules');

/** The first sample under a heading of a docs page. */
export function sampleUnder(page, heading) {
  return samplesIn(readFileSync(page, 'utf8').split(`\n## ${heading}\n`)[1], 'ts')[0];
}

/** For the enclosing `describe`: a project with the frameworks and the built package, where `express` is the one named. */
export function useProject(express = 'express') {
  let folder;
  beforeAll(() => {
    folder = temporaryFolder();
    const modules = `${folder.path}/node_modules`;
    mkdirSync(modules);
    for (const name of readdirSync(PACKAGES)) {
      symlinkSync(`${PACKAGES}/${name === 'express' ? express : name}`, `${modules}/${name}`);
    }
    // A copy, so that the router loads this project's Express.
    for (const name of ['package.json', 'dist'])
      cpSync(name, `${modules}/headwater-sse/${name}`, { recursive: true });
  });
  afterAll(() => folder.remove());

  return {
    path: () => folder.path,
    write: (name, text) => writeFileSync(`${folder.path}/${name}`, text),
    /** Runs an app that listens on port 3000, on a free port. */
    async start(code) {
      const port = await freePort();
      this.write('app.mjs', code.replace('3000', port));
      const app = startProcess(process.execPath, ['app.mjs'], {
        cwd: folder.path,
        env: { SESSION_SECRET: 'test' },
      });
      afterwards(app.stop);
      await untilListening(port, app);
      return Object.assign(app, { url: `http://127.0.0.1:${port}` });
    },
  };
}
