import { startProcess } from '../support/processes.js';
import { testTarget } from '../support/targets.js';
import { BUNDLE_TIMEOUT, useMetro } from './metro.js';

const bundle = useMetro();

describe.each([
  ['android', 'Android'],
  ['ios', 'iOS'],
])('%s', (platform, label) => {
  let path;
  beforeAll(async () => (path = await bundle('suite', platform, 'hermes-stable')), BUNDLE_TIMEOUT);

  testTarget({
    name: `React Native, ${label}`,
    traits: 'headwater library server-side promises signals fetch-api xhr react-native',
    launch: (_, settings) =>
      startProcess(process.execPath, [
        'spec-tests/react-native/device/launch.js',
        platform,
        path,
        JSON.stringify(settings),
      ]),
  });
});
