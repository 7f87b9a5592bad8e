import { chromiumPath, openInChromium } from '../support/chromium.js';
import { describeWith } from '../support/requirements.js';
import { testTarget } from '../support/targets.js';
import {
  firefox,
  openInChromium56,
  openInChromium64,
  openInFirefox,
  openInPhantom,
  openInWebKit,
  openInWebKit534,
  webkit,
  xvfb,
} from './browsers.js';

const modern = 'headwater browser promises signals fetch-api';

testTarget({
  name: 'QtWebKit 534',
  traits: 'headwater browser window xhr',
  script: 'eventsource',
  launch: openInWebKit534,
});

testTarget({
  name: 'PhantomJS',
  traits: 'headwater browser window xhr',
  script: 'eventsource',
  launch: openInPhantom,
});

describeWith({ 'xvfb-run': xvfb }, 'in QtWebEngine', () =>
  testTarget({
    name: 'Chromium 56',
    traits: 'headwater browser window promises xhr',
    script: 'eventsource',
    launch: openInChromium56,
  }),
);

testTarget({
  name: 'Chromium 64',
  traits: 'headwater browser window promises xhr',
  script: 'eventsource',
  launch: openInChromium64,
});

describeWith({ Chromium: chromiumPath }, 'off the page', () => {
  const launch = (url) => openInChromium(url);
  testTarget({
    name: 'Web worker',
    traits: `${modern} library fetch`,
    script: 'headwater',
    inWorker: true,
    launch,
  });
});

for (const [name, programs, launch] of [
  ['Firefox', { firefox }, openInFirefox],
  ['WebKit', { MiniBrowser: webkit, 'xvfb-run': xvfb }, openInWebKit],
]) {
  describeWith(programs, `in ${name}`, () => {
    const traits = `${modern} window`;
    testTarget({ name: `${name}, fetch`, traits: `${traits} library fetch`, script: 'headwater', launch });
    testTarget({
      name: `${name}, XHR`,
      traits: `${traits} xhr`,
      script: 'eventsource',
      transport: 'xhr',
      launch,
    });
  });
}
