import { startProcess } from '../support/processes.js';
import { testTarget } from '../support/targets.js';

for (const transport of ['node', 'fetch']) {
  testTarget({
    name: `Node, ${transport} transport`,
    traits: `headwater library server-side promises signals fetch-api ${transport}`,
    transport: transport === 'node' ? undefined : transport,
    launch: (_, settings) =>
      startProcess(process.execPath, ['spec-tests/launchers/module.js', JSON.stringify(settings)]),
  });
}

testTarget({
  name: 'jsdom',
  traits: 'headwater browser window promises signals xhr',
  script: 'eventsource',
  launch: (url) => startProcess(process.execPath, ['spec-tests/launchers/jsdom.js', url]),
});
