import { mainModule, testLite } from '../lite/target.js';
import { chromiumPath, openInChromium } from '../support/chromium.js';
import { describeWith } from '../support/requirements.js';
import { suiteBundle } from '../support/suite-bundle.js';
import { firefox, openInFirefox, openInWebKit, webkit, xvfb } from './browsers.js';
import { commands, runModule, startWorkerd, webBundle } from './servers.js';

for (const name of Object.keys(commands)) {
  testLite({
    name,
    where: 'server-side',
    launch: (_, settings) => runModule(name, 'spec-tests/launchers/lite.js', JSON.stringify(settings)),
  });
}

testLite({
  name: 'workerd',
  where: 'server-side',
  launch: async (_, settings) =>
    startWorkerd({
      'main.js': `${mainModule(settings)} export default { test: run };`,
      'library.js': await webBundle('lite'),
      'suite.js': await suiteBundle(),
    }),
});

describeWith({ Chromium: chromiumPath }, 'the lite edition off the page', () => {
  testLite({ name: 'Web worker', where: 'browser', inWorker: true, launch: (url) => openInChromium(url) });
});

describeWith({ firefox }, 'the lite edition in Firefox', () => {
  testLite({ name: 'Firefox', where: 'browser window', launch: openInFirefox });
});

describeWith({ MiniBrowser: webkit, 'xvfb-run': xvfb }, 'the lite edition in WebKit', () => {
  testLite({ name: 'WebKit', where: 'browser window', launch: openInWebKit });
});
