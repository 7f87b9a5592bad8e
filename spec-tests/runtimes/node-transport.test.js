import { startProcess } from '../support/processes.js';
import { commands } from './servers.js';

// Agents, TLS, proxies and a response's buffers differ between versions of Node more than all else that we use.
const runs = ['spec-tests/node/', 'spec-tests/server/holding'].flatMap((path) =>
  ['Node 18', 'Node 22', 'Node 24'].map((runtime) => [path, runtime]),
);
test.each(runs)('the tests of %s pass on %s', async (path, runtime) => {
  const jest = ['node_modules/jest/bin/jest.js', '--runInBand', path];
  const run = startProcess(commands[runtime][0], jest);
  try {
    if ((await run.exited) !== 0) throw new Error(run.output);
  } finally {
    await run.stop();
  }
  expect(run.output).toMatch(/Tests:.* \d+ passed/);
});
