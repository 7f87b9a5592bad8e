import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterwards } from '../support/fixtures.js';
import { startProcess, temporaryFolder } from '../support/processes.js';

const samples = [...readFileSync('docs/testing.md', 'utf8').matchAll(/^```javascript\n([^]*?)^```/gm)].map(
  ([, code]) => code,
);
const LIBRARIES = resolve('spec-tests/consumers/node_modules');

/** Runs a test runner in an app that has these test files, and gives its report. */
async function runInApp(files, runner, ...flags) {
  const { path, remove } = temporaryFolder();
  afterwards(remove);
  mkdirSync(join(path, 'node_modules'));
  symlinkSync(resolve('.'), join(path, 'node_modules/headwater-sse'));
  for (const name of ['msw', 'vitest']) symlinkSync(join(LIBRARIES, name), join(path, 'node_modules', name));
  writeFileSync(join(path, 'package.json'), '{}');
  files.forEach((code, index) => writeFileSync(join(path, `${index}.test.js`), code));

  const running = startProcess(process.execPath, [runner, ...flags, '--outputFile=report.json'], {
    cwd: path,
  });
  afterwards(running.stop);
  if (await running.exited) throw new Error(running.output);
  return JSON.parse(readFileSync(join(path, 'report.json')));
}

test("the testing guide's samples pass in Vitest", async () => {
  const report = await runInApp(
    samples,
    join(LIBRARIES, 'vitest/vitest.mjs'),
    'run',
    '--reporter=json',
    '--reporter=dot',
    '--testTimeout=30000',
  );
  expect(report.numPassedTests).toBe(3);
});

test("its stub of the global fetch passes in Jest's jsdom", async () => {
  const sample = samples[1]
    .replace(/import (.*) from 'headwater-sse'/, "const $1 = require('headwater-sse')")
    .replace(/import .* from 'vitest'/, 'const vi = jest');
  const environment = `--env=${resolve('node_modules/jest-environment-jsdom/build/index.js')}`;
  const report = await runInApp(
    [sample],
    resolve('node_modules/jest/bin/jest.js'),
    environment,
    '--transform={}',
    '--json',
  );
  expect(report.numPassedTests).toBe(1);
});
