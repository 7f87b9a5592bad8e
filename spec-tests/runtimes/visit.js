import { json } from 'node:stream/consumers';
import express from 'express';
import { createLog } from '../suite/context.js';
import { afterwards, serve } from '../support/fixtures.js';

const REPORTING = `<script>
  function report(value) {
    var xhr = new XMLHttpRequest();
    xhr.open('POST', '/report', true);
    xhr.send(JSON.stringify(value));
  }
  onerror = function (message) { report('Uncaught: ' + message); };
</script>`;

/**
 * Opens `html` in a browser for the current test, and gives the first value that the page passes to `report`,
 * or its first uncaught exception. The page may be ES5. `app` serves its origin, and dist-umd/ is at the root.
 */
export async function visit(open, html, app = express()) {
  const reports = createLog();
  app.get('/', (_, response) => response.send(`<!doctype html>${REPORTING}${html}`));
  app.post('/report', async (request, response) => response.end(reports.add(await json(request))));
  app.use(express.static('dist-umd'));
  const browser = open((await serve(app)).url);
  afterwards(browser.stop);
  return Promise.race([reports.nth(1), browser.printed(/(?!)/)]);
}
