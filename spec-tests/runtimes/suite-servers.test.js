import { suiteBundle } from '../support/suite-bundle.js';
import { testTarget } from '../support/targets.js';
import { commands, runModule, startWorkerd, webBundle } from './servers.js';

const traits = 'headwater library server-side promises signals fetch-api';

for (const name of Object.keys(commands)) {
  testTarget({
    name,
    traits: `${traits} ${name.startsWith('Node') ? 'node' : 'fetch'}`,
    launch: (_, settings) => runModule(name, 'spec-tests/launchers/module.js', JSON.stringify(settings)),
  });
}

testTarget({
  name: 'workerd',
  traits: `${traits} fetch`,
  launch: async (_, settings) =>
    startWorkerd({
      'main.js': `import * as library from './library.js';
        import './suite.js';
        export default { test: () => Suite.runSuite(library, ${JSON.stringify(settings)}) };`,
      'library.js': await webBundle('index'),
      'suite.js': await suiteBundle(),
    }),
});
