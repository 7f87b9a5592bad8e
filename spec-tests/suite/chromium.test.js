import { chromiumPath, openInChromium } from '../support/chromium.js';
import { describeWith } from '../support/requirements.js';
import { testTarget } from '../support/targets.js';

const traits = 'browser window promises signals fetch-api';
const launch = (url) => openInChromium(url);

describeWith({ Chromium: chromiumPath }, 'the shared suite in a browser', () => {
  testTarget({ name: 'Chromium, native class', traits, launch });
  testTarget({
    name: 'Chromium, headwater.min.js',
    traits: `${traits} headwater library fetch`,
    script: 'headwater',
    launch,
  });
  testTarget({ name: 'Chromium, fetch', traits: `${traits} headwater fetch`, script: 'eventsource', launch });
  testTarget({
    name: 'Chromium, XHR',
    traits: `${traits} headwater xhr`,
    script: 'eventsource',
    transport: 'xhr',
    launch,
  });
});
