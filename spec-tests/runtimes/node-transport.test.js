import { startProcess } from '../support/processes.js';
import { commands } from './servers.js';

// Agents, TLS and proxies differ between versions of Node more than anything else that we use.
test.each(['Node 18', 'Node 22', 'Node 24'])("the Node transport's tests pass on %s", async (runtime) => {
  const jest = ['node_modules/jest/bin/jest.js', '--runInBand', 'spec-tests/node/'];
  const run = startProcess(commands[runtime][0], jest);
  try {
    if ((await run.exited) !== 0) throw new Error(run.output);
  } finally {
    await run.stop();
  }
  expect(run.output).toMatch(/Tests:.* \d+ passed/);
});
