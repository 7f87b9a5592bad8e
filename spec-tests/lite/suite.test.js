import { chromiumPath, openInChromium } from '../support/chromium.js';
import { startProcess } from '../support/processes.js';
import { describeWith } from '../support/requirements.js';
import { testLite } from './target.js';

testLite({
  name: 'Node',
  where: 'server-side',
  launch: (_, settings) =>
    startProcess(process.execPath, ['spec-tests/launchers/lite.js', JSON.stringify(settings)]),
});

describeWith({ Chromium: chromiumPath }, 'the lite edition in a browser', () => {
  testLite({ name: 'Chromium', where: 'browser window', launch: (url) => openInChromium(url) });
});
