import { testTarget } from '../support/targets.js';
import { openInPhantom } from './browsers.js';

testTarget({
  name: 'PhantomJS',
  traits: 'headwater browser window xhr',
  script: 'eventsource',
  launch: openInPhantom,
});
