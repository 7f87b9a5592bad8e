import { startExampleServer } from '../support/example-server.js';
import { afterwards } from '../support/fixtures.js';
import { openInPhantom } from './browsers.js';

test("the example's legacy page shows the feed in PhantomJS", async () => {
  const browser = openInPhantom(`${await startExampleServer()}/legacy.html`);
  afterwards(browser.stop);
  await browser.printed(/CPU: [\d.]+%/);
  expect(browser.output).toContain('open, over xhr');
});
